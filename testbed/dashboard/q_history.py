"""A user's recorded Q-factors, as the page draws them."""

import numpy as np

from heliocell.control.q_history import NEARLY_SETTLED, SHORT_QUEUE, QHistory
from heliocell.support.errors import InputError, RunError
from testbed.live.client import Client, Keyed
from testbed.live.q_history import fetch_q_history
from testbed.q_settling import WHAT_IS_SHOWN, settling_words, shown_lines


async def q_history_of(client: Client, user: str, slot: int) -> Keyed:
    """Up to the slot that the page shows."""
    try:
        whole = await fetch_q_history(client, user, rows=1, columns=SHORT_QUEUE + 1)
    except InputError:
        return {"is_recorded": False, "slots": [], "words": "Its Q-factors are not recorded."}
    except RunError as error:
        return {"is_recorded": True, "slots": [], "words": str(error)}
    kept = whole.slots <= slot
    history = QHistory(user, whole.slots[kept], whole.q_factors[kept], whole.convergence[kept])
    lines = shown_lines(history).items()
    return {
        "is_recorded": True,
        "slots": history.slots.tolist(),
        "convergence": history.convergence.tolist(),
        "nearly_settled": NEARLY_SETTLED,
        "lines": [
            {"queue": queue, "values": [None if np.isnan(x) else x for x in line.tolist()]}
            for queue, line in lines
        ],
        "words": settling_words(history),
        "note": WHAT_IS_SHOWN,
    }
