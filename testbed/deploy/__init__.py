"""Writes what each host of a lab needs: settings, keys and units, and a Compose file."""
