"""The radio channel: fading, beams, interference and the chance that a packet gets through."""
