"""Where real packets enter and leave the emulator: UDP ports, namespaces and the gate."""
