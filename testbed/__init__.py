"""The operator's side: command line, launcher, inspection and reports."""
