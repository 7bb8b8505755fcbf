"""The keys of a scenario file, one module per topic. meanings.toml in `testbed` explains them."""
