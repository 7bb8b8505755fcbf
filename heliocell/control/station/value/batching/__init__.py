"""`cell` where a station may rest while a batch of packets gathers."""
