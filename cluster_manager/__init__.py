"""The cluster manager daemon: one for each cluster. It picks users and beams."""
