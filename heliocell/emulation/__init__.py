"""The emulated radio and meters, and a whole deployment of cores on fake time."""
