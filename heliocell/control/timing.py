"""How long the tiers wait for each other in real time, and how long what they hear counts."""

import math

# Shares of a slot, counted from when a tier first hears of that slot.
BID_PATIENCE = 0.4  # The BSC or a CM waits this long for the other bids.
PATTERN_PATIENCE = 0.55  # Under a pattern list, a CM waits this long for the BSC.
GRANT_PATIENCE = 0.75  # An agent waits this long for its CM.

# After its command, an agent of the cluster loop pauses for this share of a slot before it bids to
# the BSC and learns. On a shared host, that leaves the CPU to the other agents' commands.
PAUSE_AFTER_COMMAND = 0.15

# A station's last bid stands for this many slots after the one in which it came.
BID_LIFETIME_SLOTS = 3

_SILENCE_MS = 600
_FEWEST_SILENT_SLOTS, _MOST_SILENT_SLOTS = 3, 20


def silent_slots(slot_ms: float) -> int:
    """A tier does without the one above once it has heard nothing from it for this many slots."""
    if not slot_ms:  # In lockstep nothing is late, so what has not come is lost.
        return 0
    slots = math.ceil(_SILENCE_MS / slot_ms)
    return min(max(slots, _FEWEST_SILENT_SLOTS), _MOST_SILENT_SLOTS)
