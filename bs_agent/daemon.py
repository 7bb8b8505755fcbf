"""An agent's daemon: its core, with links to the radio, its battery and the tiers above."""

from functools import partial

from bs_agent.checkpoints import CheckpointKeeper
from bs_agent.conserving import ConservingLog
from bs_agent.forecast_link import follow_forecast
from bs_agent.inspection import explanation, station_view
from bs_agent.plan_view import plan_view
from bs_agent.q_history import AgentQHistory
from bs_agent.radio_link import RadioLink
from bs_agent.slot_view import AgentSlots
from bs_agent.supply import supply_for
from bs_agent.user_view import user_view
from heliocell.control.interfaces import Agent, Cells
from heliocell.control.messages import Bid, Command, Message, Node, Usage
from heliocell.control.station.assembly import build_engine, core_class, switch_policy
from heliocell.control.station.checkpoint import Checkpoint, follow_prices, start_from_earlier_run
from heliocell.control.station.cluster_loop import BiddingCore
from heliocell.control.station.core import StationCore
from heliocell.control.station.energy.supply import Supply, SupplyWithOutages
from heliocell.control.station.value.station_value import Value
from heliocell.runtime.metrics import ExtraMetric
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import find
from heliocell.wire.frames import read_grant, write_bid
from heliocell.wire.price_frames import read_prices, write_usage
from heliocell.wire.roster import Roster
from heliocell.wire.shapes import StationShape
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.inspect_pb2 import Status


class AgentDaemon(TierDaemon[StationCore]):
    def __init__(self, scenario: Scenario, name: str) -> None:
        roster = Roster(scenario)
        station = find(name, [agent.name for agent in roster.agents], "station")
        super().__init__(scenario, roster, roster.agents[station])
        self._cells = Cells(self.network, slice(station, station + 1))
        self._supply = supply_for(self, station)
        self._checkpoints = CheckpointKeeper(self)
        for title, books in self._supply.state().items():
            self._checkpoints.keep(partial(Checkpoint, name, title, [], {title: books}))
        self._learners: dict[str, Agent] = {}
        supply: Supply = self._supply
        if scenario.faults.outage:
            supply = SupplyWithOutages(supply, self.network.failures)
        site = self._supply.controller
        engine = build_engine(self.policy, Value(self._learner(), station), supply, site)
        self.core = core = core_class(self.network)(
            engine, self._send, self.begin_slot, computing_takes_time=True
        )
        self.views["User"] = lambda request: user_view(
            core.snapshot(), roster, self.policy_name, request
        )
        self._q_history = AgentQHistory(self, station)
        self.views["QHistory"] = self._q_history.view
        self.views["Slot"] = AgentSlots(self, self._supply).view
        self._conserving = ConservingLog(site, core)
        if site:
            words = "1 while the station conserves, to put off darkness"
            self.extra_metrics.append(
                ExtraMetric("conserving", words, lambda: int(self._conserving.conserves))
            )
            follow_forecast(self, station, site.forecaster)
            self.views["Plan"] = lambda request: plan_view(site, name, core.snapshot())
        if scenario.control.loop == "station":
            self.views["Explanation"] = lambda request: explanation(
                core.snapshot(), roster, request
            )
        else:
            self._bsc = self.connect_to(roster.bsc, lambda frame: None)
        self._shape = StationShape.of(self.network, station)
        self._cm = self.connect_to(roster.cms[self.network.cluster_of[station]], self._receive)
        self._radio = RadioLink(self, self._shape, self._supply.books)
        self.peers.append(self._radio)

    def adopt_policy(self) -> None:
        switch_policy(self.core.engine, self.policy, self._learner())

    def status(self) -> Status:
        status = super().status()
        status.station.CopyFrom(station_view(self.core.snapshot(), self._supply))
        status.q_history_users.extend(self._q_history.recorder.users)
        return status

    def _learner(self) -> Agent:
        """The present policy's agent part. One that has run before keeps what it had learned."""
        if self.policy_name not in self._learners:
            learner = self.policy.agent(self._cells)
            if saved := self._checkpoints.keep(
                partial(Checkpoint.of, learner, 0, self.policy_name)
            ):
                follow_prices(learner, 0, saved)
            elif not self._learners:  # The start folder is for the policy that the run began with.
                start_from_earlier_run(learner, self.scenario)
            self._learners[self.policy_name] = learner
        return self._learners[self.policy_name]

    def _receive(self, frame: Frame) -> None:
        if frame.HasField("grant") and isinstance(self.core, BiddingCore):
            self.deliver(read_grant(frame, self._shape))
        else:
            self.deliver(read_prices(frame, self._shape))

    def _send(self, receiver: Node, message: Message) -> None:
        if isinstance(message, Command):
            self._radio.send_command(message)
            self._conserving.note(message)
        elif isinstance(message, Usage):
            self._cm.send(write_usage(message))
        else:
            assert isinstance(message, Bid)
            to_cm = receiver.role == "cm"
            (self._cm if to_cm else self._bsc).send(write_bid(message, to_cm))
