"""The engine's value part: what one station asks of its policy's agent part."""

from collections.abc import Sequence

from heliocell.control.interfaces import Agent, Experience, Quote
from heliocell.control.messages import Bid, StationState
from heliocell.control.offers import Situation


class Value:
    def __init__(self, agent: Agent, station: int) -> None:
        self.agent, self.station = agent, station
        self._network, self._agents = agent.cells.network, [agent]
        self._place = station - agent.cells.stations.start  # among the agent's stations
        self.user_count = int((agent.cells.station_of == self._place).sum())
        self._revision, self._costs = self._network.revision, agent.cells.prices_of(self._place)

    def adopt(self, agent: Agent) -> None:
        """Ask this one from now on. The earlier ones still hear of a change in the costs."""
        self.agent = agent
        if agent not in self._agents:
            self._agents.append(agent)

    def follow_prices(self, energy_share: float) -> None:
        """At the start of a slot."""
        if self._revision != self._network.revision:
            self._restart_learning_if_costs_changed()
        self.agent.follow_energy_price(self._place, energy_share)

    def bid(self, state: StationState, now: Situation) -> Bid:
        """What sending is worth, before the link is taken into account."""
        on_price, dtx_weights, schedule_weights = self._quote(now)
        return Bid(
            station=self.station,
            run=state.run,
            slot=now.slot,
            deadline_ms=state.deadline_ms,
            on_price=on_price,
            dtx_weights=dtx_weights,
            schedule_weights=schedule_weights,
            csi=state.csi,
            gains=state.gains,
            battery=now.battery,
            offer=self.agent.offer(self._place, now),
            queues=now.queues,
        )

    def learn(self, seen: Experience, slot_ms: float) -> None:
        self.agent.learn_from(seen, slot_ms)

    def capped(self, queues: Sequence[int]) -> Sequence[int]:
        """A lab's own radio may hold more packets than the agent's tables do."""
        buffer = self._network.buffer
        return queues if max(queues) <= buffer else [min(length, buffer) for length in queues]

    def _quote(self, now: Situation) -> Quote:
        return self.agent.quote(now.battery, self.capped(now.queues))

    def _restart_learning_if_costs_changed(self) -> None:
        self._revision, costs = self._network.revision, self.agent.cells.prices_of(self._place)
        if costs != self._costs:
            self._costs = costs
            for agent in self._agents:
                agent.restart_step(self._place)
