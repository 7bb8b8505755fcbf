"""One HTML page from recorded runs."""
