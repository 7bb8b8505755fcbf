"""The network tier: the BSC's choice of the stations that are on."""
