"""Real sunshine, from weather files and loggers."""
