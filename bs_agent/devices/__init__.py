"""Real batteries, panels and relays, as they speak MQTT. Nothing here opens a socket."""
