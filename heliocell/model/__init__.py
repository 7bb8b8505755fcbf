"""The physics alone: the network, its radio, queues and batteries, and the books."""
