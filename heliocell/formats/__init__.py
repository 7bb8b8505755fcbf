"""Readers of the files that users bring: weather, arrival traces, channels and tables."""
