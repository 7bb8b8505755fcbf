"""The keys of a scenario file, one module per topic. docs/scenarios.md is their manual."""
