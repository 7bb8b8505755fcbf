"""What a new user starts from: the built-in scenarios, a commented copy, and the examples."""
