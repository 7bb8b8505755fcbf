"""A lab from Python: `heliocell.launch`, `heliocell.connect` and the pytest fixture."""
