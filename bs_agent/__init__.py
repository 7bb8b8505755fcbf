"""The agent daemon: one for each station. It learns, bids and commands the radio."""
