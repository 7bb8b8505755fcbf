"""The quick path of `simulate`: over a perfect backhaul, with one learner for all stations.

It makes the decisions that the cores make in lockstep, and the tests hold it to them by digest.
"""

import numpy as np

from heliocell.control.cluster.grants import granted
from heliocell.control.cluster.pricing import ClusterPricing
from heliocell.control.held_pattern import HeldPattern
from heliocell.control.interfaces import (
    Agent,
    Cells,
    Observation,
    Pattern,
    PatternChooser,
    PolicyParts,
    Report,
    Schedule,
    as_the_tiers_see,
)
from heliocell.control.messages import Bid, Grant, Transmission, Usage
from heliocell.control.network.pricing import network_prices
from heliocell.control.prices import ROUND_SLOTS
from heliocell.control.station.sending.sender import RadioNews, Sender
from heliocell.emulation.commands import as_commands
from heliocell.emulation.given_pattern import GivenPattern
from heliocell.emulation.site_controllers import site_controller
from heliocell.emulation.site_meters import SiteMeters
from heliocell.model.commands import AWAKE, Commands, power_source
from heliocell.model.radio.local_csi import LocalCsi
from heliocell.model.world import World
from heliocell.scenario.schema import Scenario
from heliocell.support.arrays import Floats, Samples

_RUN = "simulation"


class _TiersView:
    """The network and the channels as the tiers see them."""

    def __init__(self, policy: PolicyParts, world: World) -> None:
        self.network, self._world = as_the_tiers_see(policy, world.network), world
        self._true_revision = 0

    def channel(self) -> Samples:
        """Ask for it first in a slot, as measured channels also bring new long-term gains."""
        network, true, channel = self.network, self._world.network, self._world.csi
        if network is true:
            return channel
        if self._true_revision != true.revision:
            self._true_revision = true.revision
            for b, gain in true.measured_gains.items():
                network.set_gains(b, network.power_share * gain)
        return network.reckoned_channels(channel)


class _Stations:
    """Each station's own part of a slot, from one learner's report for them all."""

    def __init__(self, policy: PolicyParts, agent: Agent, world: World) -> None:
        network = agent.cells.network
        self.deciders = [Sender(policy, network, b) for b in range(network.station_count)]
        self._agent, self._world, self._local_csi = agent, world, LocalCsi(network)
        self._users = network.users_by_station

    def bids(self, report: Report, channel: Samples) -> list[Bid]:
        world, csi = self._world, self._local_csi.split(channel)
        price, dtx_weight, weight = (each.tolist() for each in report)
        battery = world.battery.tolist()
        bids = [
            Bid(
                b,
                _RUN,
                world.slot,
                0.0,
                price[b],
                dtx_weight[users],
                weight[users],
                csi[b],
                battery=battery[b],
            )
            for b, users in enumerate(self._users)
        ]
        if not world.network.is_beyond_the_paper:
            return bids
        queues, arrivals = world.queues.tolist(), world.last.arrivals.tolist()
        depths, acks = world.sleep_depths, (world.last.ack & (world.stack is None)).tolist()
        for b, users in enumerate(self._users):
            news = RadioNews(queues[users], arrivals[users], depths[b], acks[b])
            bids[b] = self.deciders[b].with_offer(bids[b], self._agent, news)
        return bids

    def commands(self, bids: list[Bid], sent: list[Transmission | None]) -> Commands:
        source = power_source(np.array([each is not None for each in sent]), self._world.battery)
        rest = np.array([bid.offer.rest if bid.offer else AWAKE for bid in bids])
        by_station = {b: each for b, each in enumerate(sent) if each}
        return as_commands(self._world.network, by_station, source, rest)

    def hear(self, seen: Observation) -> None:
        if self._world.network.needs_margins:
            for decider, users in zip(self.deciders, self._users, strict=True):
                decider.hear(seen.served[users].tolist(), seen.acked[users].tolist())


class BatchedClusterLoop:
    """Each tier is one call for the whole network."""

    def __init__(
        self, policy: PolicyParts, world: World, given: GivenPattern | None = None
    ) -> None:
        self._view = _TiersView(policy, world)
        network = self._view.network
        self.agent = policy.agent(Cells.whole(network))
        self._world = world
        bsc = HeldPattern(policy.bsc(network), network.control.dtx_period)
        self._bsc: PatternChooser = given.overrule_bsc(bsc) if given else bsc
        self._cms = policy.cm(network, range(len(network.cluster_names)))
        # With the paper's link and beams, the stations only carry out what their CMs decide.
        self._stations = (
            _Stations(policy, self.agent, world)
            if network.stations_adapt or network.beams == "joint"
            else None
        )

    def decide(self) -> Commands:
        """For the world's present slot."""
        world, stations = self._world, self._stations
        csi = self._view.channel()
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        if stations:
            report = _report_of(bids := stations.bids(report, csi))
        pattern = self._bsc.choose(world.slot, report)
        user, beam = self._cms.schedule(world.slot, pattern.on, report.schedule_weight, csi)
        if world.slot > 0:
            self.agent.learn(seen := _slot_before(world, pattern.toll))
        if not stations:
            return Commands(power_source(user >= 0, world.battery), user, beam)
        sent = [
            decider.granted(bid, self._grant(bid.station, pattern, Schedule(user, beam), csi))
            for decider, bid in zip(stations.deciders, bids, strict=True)
        ]
        if world.slot > 0:
            stations.hear(seen)
        return stations.commands(bids, sent)

    def _grant(self, b: int, pattern: Pattern, schedule: Schedule, csi: Samples) -> Grant:
        network, on = self._view.network, pattern.on
        sent, interference, signal = granted(network, b, on, schedule, csi)
        tolls = pattern.toll[network.users_by_station[b]].tolist()
        return Grant(
            _RUN, self._world.slot, sent, tolls, on, interference=interference, joint_signal=signal
        )


class BatchedStationLoop:
    """Each station decides in turn, and a round's prices are made on the spot."""

    def __init__(
        self, policy: PolicyParts, world: World, given: GivenPattern | None = None
    ) -> None:
        self._view = _TiersView(policy, world)
        network = self._view.network
        self.agent = policy.agent(Cells.whole(network))
        self._world, self._stations = world, _Stations(policy, self.agent, world)
        self._deciders = self._stations.deciders
        if given:
            given.overrule_stations(self._deciders, policy, network)
        self._pricing = [ClusterPricing(network, c) for c in range(len(network.cluster_names))]

    def decide(self) -> Commands:
        """For the world's present slot."""
        world = self._world
        csi = self._view.channel()
        report = self.agent.report(world.battery.copy(), world.queues.copy())
        bids, sent, usages = self._stations.bids(report, csi), [], []
        for bid, decider in zip(bids, self._deciders, strict=True):
            sent.append(decider.decide(bid))
            decider.note(bid, sent[-1])
            if world.slot % ROUND_SLOTS == 0:
                usages.append(decider.usage(bid, sent[-1]))
        if usages:
            self._make_prices(usages)
        if world.slot > 0:
            tolls = [toll for decider in self._deciders for toll in decider.meter.tolls]
            self.agent.learn(seen := _slot_before(world, np.array(tolls)))
            self._stations.hear(seen)
        return self._stations.commands(bids, sent)

    def _make_prices(self, usages: list[Usage]) -> None:
        network, slot = self._view.network, self._world.slot
        by_cluster = [[usages[b] for b in members] for members in network.members]
        answers = network_prices(network, _RUN, slot, [u for each in by_cluster for u in each])
        for pricing, own, answer in zip(self._pricing, by_cluster, answers, strict=True):
            for b, prices in pricing.prices(_RUN, slot, own, pricing.outlook(own, answer)).items():
                self._deciders[b].take(prices)


class BatchedWithSites:
    """Either loop, with each station's site controller around it."""

    def __init__(
        self, loop: BatchedClusterLoop | BatchedStationLoop, scenario: Scenario, world: World
    ) -> None:
        assert world.sites is not None
        self.agent, self._loop, self._world, self._sites = loop.agent, loop, world, world.sites
        self._meters = SiteMeters(world, world.sites, _RUN)
        self._controllers = [site_controller(scenario, b) for b in range(len(scenario.stations))]

    def decide(self) -> Commands:
        for b, reading in self._meters.read_due():
            self._controllers[b].report(reading)
        for b, controller in enumerate(self._controllers):
            controller.confirm(_RUN, self._world.slot, units_drawn=0)
            controller.charge()
            self.agent.follow_energy_price(b, controller.price_share)
            self._sites.switch(b, controller.source)
        commands = self._loop.decide()
        for controller in self._controllers:
            controller.think(slot_ms=0)
        return commands


def batched_loop(
    scenario: Scenario, policy: PolicyParts, world: World, given: GivenPattern | None = None
) -> BatchedClusterLoop | BatchedStationLoop | BatchedWithSites:
    kind = BatchedStationLoop if scenario.control.loop == "station" else BatchedClusterLoop
    loop = kind(policy, world, given)
    return BatchedWithSites(loop, scenario, world) if scenario.site else loop


def _report_of(bids: list[Bid]) -> Report:
    return Report(
        np.array([bid.on_price for bid in bids]),
        np.array([weight for bid in bids for weight in bid.dtx_weights]),
        np.array([weight for bid in bids for weight in bid.schedule_weights]),
    )


def _slot_before(world: World, toll: Floats) -> Observation:
    last, heard, station_of = world.last, world.feedback, world.network.station_of
    served = heard.user[station_of] == np.arange(len(station_of))
    return Observation(last.arrivals, last.harvest, served, served & heard.ack[station_of], toll)
