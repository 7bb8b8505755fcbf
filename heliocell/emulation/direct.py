"""`simulate` over a perfect backhaul: the tiers call each other directly, with no messages.

One agent part serves all stations, so that it can report and learn for them together. The
decisions are those that the cores make in lockstep, and the tests hold them to that by digest.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from heliocell.control.cluster.grants import granted
from heliocell.control.cluster.pricing import ClusterPricing
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import (
    Agent,
    Cells,
    Experience,
    Observation,
    Pattern,
    PolicyParts,
    Quote,
    Report,
    Schedule,
)
from heliocell.control.lowest_power import as_reckoned, as_the_tiers_see
from heliocell.control.messages import Bid, Command, Grant, Prices, Usage
from heliocell.control.network.pricing import network_prices
from heliocell.control.offers import Situation
from heliocell.control.prices import ROUND_SLOTS
from heliocell.control.station.assembly import (
    build_engine,
    has_own_choices,
    only_picks_user_and_beam,
)
from heliocell.control.station.value.station_value import Value
from heliocell.emulation.commands import as_commands
from heliocell.emulation.given_pattern import GivenPattern
from heliocell.emulation.meters import meters_for, supply_without_daemon
from heliocell.emulation.radio import EmulatedRadio
from heliocell.emulation.stations_together.senders import Senders
from heliocell.model.commands import Commands, power_source
from heliocell.model.network import Network
from heliocell.model.world import World
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats, Samples

_RUN = "simulation"


class DirectRun(NamedTuple):
    """What each loop is made from."""

    scenario: Scenario
    policy: PolicyParts
    agent: Agent
    world: World
    given: GivenPattern | None


class _UpperTiers:
    """The cluster loop's BSC and CMs. Each is one call for the whole network."""

    def __init__(self, run: DirectRun) -> None:
        policy, network, given = run.policy, run.agent.cells.network, run.given
        bsc = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._bsc = given.overrule_bsc(bsc) if given else bsc
        self._cms = policy.cm(network, range(len(network.cluster_names)))

    def decide(self, slot: int, report: Report, csi: Samples) -> tuple[Pattern, Schedule]:
        pattern = self._bsc.choose(slot, report)
        return pattern, self._cms.schedule(slot, pattern.on, report.schedule_weight, csi)


class _Pricing:
    """The station loop's BSC and CMs. A round's prices are made on the spot."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._cms = [ClusterPricing(network, c) for c in range(len(network.cluster_names))]

    def prices(self, slot: int, usages: list[Usage]) -> dict[int, Prices]:
        """Both are by station."""
        network = self._network
        by_station: dict[int, Prices] = {}
        by_cluster = [[usages[b] for b in members] for members in network.members]
        answers = network_prices(network, _RUN, slot, [u for each in by_cluster for u in each])
        for cm, own, answer in zip(self._cms, by_cluster, answers, strict=True):
            by_station |= cm.prices(_RUN, slot, own, cm.outlook(own, answer))
        return by_station


class VectorisedLoop:
    """The paper's own model, for speed. Its stations only carry out what their CMs decide."""

    def __init__(self, run: DirectRun) -> None:
        self.agent, self._world, self._tiers = run.agent, run.world, _UpperTiers(run)

    def decide(self) -> Commands:
        """For the world's present slot."""
        world = self._world
        csi = world.csi  # First, as measured channels also bring new long-term gains.
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        pattern, (user, beam) = self._tiers.decide(world.slot, report, csi)
        _learn_from_slot_before(self.agent, world, pattern.toll)
        return Commands(power_source(user >= 0, world.battery), user, beam)


class VectorisedStationLoop:
    """The same in the station loop, where each station picks only a user and a beam."""

    def __init__(self, run: DirectRun) -> None:
        self.agent, self._world, network = run.agent, run.world, run.agent.cells.network
        self._senders, self._pricing = Senders(run.policy, network), _Pricing(network)

    def decide(self) -> Commands:
        """For the world's present slot."""
        world, senders = self._world, self._senders
        csi = world.csi  # First, as measured channels also bring new long-term gains.
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        user, beam = senders.decide(world.slot, report, csi)
        if world.slot % ROUND_SLOTS == 0:
            senders.take(self._pricing.prices(world.slot, senders.report_usage(_RUN, world.slot)))
        _learn_from_slot_before(self.agent, world, senders.tolls)
        return Commands(power_source(user >= 0, world.battery), user, beam)


class _SharedValue(Value):
    """A station's share of the one agent part, which reports and learns for all of them at once."""

    quote: Quote

    def _quote(self, now: Situation) -> Quote:
        return self.quote

    def learn(self, seen: Experience, slot_ms: float) -> None:
        pass


class EngineLoop(ABC):
    """Each station's own engine, on the emulated radio and meters."""

    def __init__(self, run: DirectRun) -> None:
        scenario, policy, agent, world, given = run
        self.agent, self._network, self._world = agent, agent.cells.network, world
        self._radio, self._meters = EmulatedRadio(world, _RUN, 0), meters_for(world, _RUN, 0)
        stations = range(self._network.station_count)
        self._values = [_SharedValue(agent, b) for b in stations]
        self._supplies = [supply_without_daemon(scenario, b) for b in stations]
        self.engines = [
            build_engine(policy, value, *supply)
            for value, supply in zip(self._values, self._supplies, strict=True)
        ]
        if given:
            given.overrule_waiting(self.engines, policy)

    def decide(self) -> Commands:
        """For the world's present slot."""
        world, network = self._world, self._network
        for b, reading in self._meters.read_due():
            self._supplies[b][0].report(reading)
        for engine, state in zip(self.engines, self._radio.states(), strict=True):
            engine.hear(state := as_reckoned(state, network))
            engine.observe(state)
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        prices, dtx_weights, weights = (each.tolist() for each in report)
        for value, price, users in zip(self._values, prices, network.users_by_station, strict=True):
            value.quote = Quote(price, dtx_weights[users], weights[users])
        commands, tolls = self._command([engine.bid() for engine in self.engines])
        _learn_from_slot_before(self.agent, world, tolls)
        for engine, command in zip(self.engines, commands, strict=True):
            engine.learn(engine.sending.usage.tolls)
            self._radio.switch_site(command)
        return as_commands(world.network, commands)

    @abstractmethod
    def _command(self, bids: list[Bid]) -> tuple[list[Command], Floats]:
        """Each station's command, and every user's toll."""


class DirectClusterLoop(EngineLoop):
    def __init__(self, run: DirectRun) -> None:
        super().__init__(run)
        self._tiers = _UpperTiers(run)

    def _command(self, bids: list[Bid]) -> tuple[list[Command], Floats]:
        network, slot = self._network, self._world.slot
        report = Report(
            np.array([bid.on_price for bid in bids]),
            np.array([weight for bid in bids for weight in bid.dtx_weights]),
            np.array([weight for bid in bids for weight in bid.schedule_weights]),
        )
        csi = network.reckoned_channels(self._world.csi)
        (on, toll, _), schedule = self._tiers.decide(slot, report, csi)
        commands = []
        for b, (engine, bid) in enumerate(zip(self.engines, bids, strict=True)):
            sent, interference, signal = granted(network, b, on, schedule, csi)
            tolls = toll[network.users_by_station[b]].tolist()
            grant = Grant(
                _RUN, slot, sent, tolls, on, interference=interference, joint_signal=signal
            )
            commands.append(engine.command(bid, grant))
        return commands, toll


class DirectStationLoop(EngineLoop):
    def __init__(self, run: DirectRun) -> None:
        super().__init__(run)
        network = self._network
        self._pricing = _Pricing(network)
        if run.given:
            senders = [each.sending for each in self.engines]
            run.given.overrule_stations(senders, run.policy, network)

    def _command(self, bids: list[Bid]) -> tuple[list[Command], Floats]:
        slot, commands, usages = self._world.slot, [], []
        for engine, bid in zip(self.engines, bids, strict=True):
            commands.append(engine.command(bid))
            sending, sent = engine.sending, commands[-1].transmission
            sending.count(bid, sent)
            if slot % ROUND_SLOTS == 0:
                usages.append(sending.usage.report(_RUN, slot, 0.0, sending.verdict(bid, sent)))
        if usages:
            for b, prices in self._pricing.prices(slot, usages).items():
                self.engines[b].sending.take(prices)
        tolls = [toll for each in self.engines for toll in each.sending.usage.tolls]
        return commands, np.array(tolls)


def direct_loop(
    scenario: Scenario, policy: PolicyParts, world: World, given: GivenPattern | None = None
) -> VectorisedLoop | VectorisedStationLoop | EngineLoop:
    agent = policy.agent(Cells.whole(as_the_tiers_see(policy, world.network)))
    run = DirectRun(scenario, policy, agent, world, given)
    if scenario.control.loop == "station":
        is_plain = only_picks_user_and_beam(policy, agent) and not given
        return VectorisedStationLoop(run) if is_plain else DirectStationLoop(run)
    return DirectClusterLoop(run) if has_own_choices(agent) else VectorisedLoop(run)


def _learn_from_slot_before(agent: Agent, world: World, toll: Floats) -> None:
    if world.slot > 0:
        last, heard, station_of = world.last, world.feedback, world.network.station_of
        served = heard.user[station_of] == np.arange(len(station_of))
        acked = served & heard.ack[station_of]
        agent.learn(Observation(last.arrivals, last.harvest, served, acked, toll))
