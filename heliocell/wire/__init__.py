"""The links between daemons, and their security."""
