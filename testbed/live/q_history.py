"""Fetches the Q-factors that agents have recorded through a run."""

from collections.abc import Callable

import numpy as np

from heliocell.control.q_history import QHistory, Sample, stacked
from heliocell.support.arrays import Floats
from heliocell.support.errors import RunError
from heliocell.wire.v1.inspect_pb2 import QHistoryRequest, QSample, UserView
from testbed.live.client import Client, connected, station_of

# A full history takes an agent seconds to write out, as it does so between slots.
_PATIENCE = 15


def table_of(view: UserView | QSample) -> Floats:
    return np.array([row.values[:] for row in view.q_factor])


async def fetch_q_history(client: Client, user: str, rows: int = 0, columns: int = 0) -> QHistory:
    """`rows` and `columns` limit each table to its first ones."""
    agent = client.address("agent", station_of(user, client.directory))
    request = QHistoryRequest(user=user, most_rows=rows, most_columns=columns)
    view = await client.ask(agent, "GetQHistory", request, _PATIENCE)
    samples = [Sample(each.slot, table_of(each), each.convergence) for each in view.samples]
    return stacked(user, samples)


async def fetch_every_q_history(at: str, warn: Callable[[str], None]) -> dict[str, QHistory]:
    """By user, of those that can still be had."""
    histories = {}
    try:
        async with connected(at) as client:
            for status in await client.statuses():
                if status["role"] == "agent" and not status["pid"]:
                    warn(
                        f"Agent {status['name']} is gone, with any Q-factors that it had recorded."
                    )
                for user in status["q_history_users"]:
                    histories[user] = await fetch_q_history(client, user)
    except RunError as error:
        warn(f"Any recorded Q-factors are lost. {error}")
    return histories
