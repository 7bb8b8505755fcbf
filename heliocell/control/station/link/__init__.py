"""Beyond the paper: when a station sleeps, and at which rate and power it sends."""
