"""What an agent shows of its station and its users' tables."""

from typing import TYPE_CHECKING

import grpc
import numpy as np

from bs_agent.emulated_battery import Charge
from heliocell.model.commands import Source
from heliocell.support.errors import find
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.backhaul_pb2 import Grant
from heliocell.wire.v1.inspect_pb2 import Row, StationView, UserRequest, UserView

if TYPE_CHECKING:
    from bs_agent.daemon import AgentDaemon


class Logbook:
    """The last completed slot, and running counts."""

    def __init__(self, users: int) -> None:
        self.charge, self.queues = Charge(), np.zeros(users, np.int64)
        self.grant, self.source, self.alone = Grant(), 0, False
        self.pattern = b""
        self.slots = self.harvested_units = self.active_slots = self.grid_slots = (
            self.alone_slots
        ) = 0

    def add(
        self, charge: Charge, queues: np.ndarray, grant: Grant, source: int, alone: bool
    ) -> None:
        self.charge, self.queues, self.grant, self.source, self.alone = (
            charge,
            queues,
            grant,
            source,
            alone,
        )
        self.pattern = grant.pattern or self.pattern
        self.slots += 1
        self.harvested_units += max(charge.harvest, 0)
        self.active_slots += source != Source.OFF
        self.grid_slots += source == Source.GRID
        self.alone_slots += alone


def station_view(agent: "AgentDaemon") -> StationView:
    book, network = agent.logbook, agent.network
    counts = ("slots", "harvested_units", "active_slots", "grid_slots", "alone_slots")
    return StationView(
        source=Source(book.source).name.lower(),
        user=network.user_names[agent.cells.users][book.grant.user] if book.source else "",
        decided_by="alone" if book.alone else "cm",
        battery_units=book.charge.level if book.charge.level >= 0 else None,
        capacity_units=int(network.battery[agent.cells.stations][0]),
        soc_percent=agent.supply.soc_percent,
        harvest_w=agent.supply.harvest_w,
        queues=book.queues.tolist(),
        **{name: getattr(book, name) for name in counts},
    )


def user_view(agent: "AgentDaemon", request: UserRequest) -> UserView:
    network, book, cells = agent.network, agent.logbook, agent.cells
    k = find(request.user, network.user_names, "user")
    if (home := agent.roster.agents[network.station_of[k]]) != agent.me:
        raise Refusal(
            grpc.StatusCode.NOT_FOUND, f"{request.user!r} is at {home.label}, {home.address}."
        )
    on = np.zeros(network.station_count, np.bool_)
    if request.HasField("pattern"):
        on[[find(name, network.station_names, "station") for name in request.pattern.on]] = True
    else:
        on[: len(book.pattern)] = list(book.pattern[: len(on)])
        on[cells.stations] = True
    user = k - cells.users.start
    tables, success = agent.learner.tables_under(user, book.queues, on)
    if tables is None:
        raise Refusal(
            grpc.StatusCode.FAILED_PRECONDITION, f"The policy {agent.policy_name} has no tables."
        )
    return UserView(
        run=agent.run,
        slot=agent.slots_done,
        user=request.user,
        station=agent.me.name,
        policy=agent.policy_name,
        q_factor=[Row(values=row) for row in tables.q_factor.tolist()],
        potential=[Row(values=row) for row in tables.potential.tolist()],
        battery_units=tables.battery_units.tolist(),
        battery_level=int(np.abs(tables.battery_units - max(book.charge.level, 0)).argmin()),
        queue=int(book.queues[user]),
        pattern=np.array(network.station_names)[on].tolist(),
        success=success,
        step_size=tables.step_size,
        arrival_rate=tables.arrival_rate,
        harvest_rate=tables.harvest_rate,
        convergence=tables.convergence,
        toll=float(agent.tolls[user]),
    )
