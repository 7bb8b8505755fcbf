"""The network as physics: layout, channels, beams, queues and batteries."""
