"""The emulator daemon: the radio, traffic, sun and batteries of a whole network."""
