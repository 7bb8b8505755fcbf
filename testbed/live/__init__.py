"""The client side of a live run."""
