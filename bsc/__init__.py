"""The controller daemon: one for the network. It chooses which stations are on."""
