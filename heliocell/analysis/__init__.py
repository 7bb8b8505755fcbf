"""Studies in one process: simulation, the exact optimum, bounds and stability."""
