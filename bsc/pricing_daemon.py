"""The BSC's daemon in the station loop, where it only makes prices and hears of few slots."""

from bsc.links import BscLinks
from heliocell.control.network.pricing import NetworkPricingCore
from heliocell.control.prices import ROUND_SLOTS, prices_due_in, round_of
from heliocell.control.usage_rounds import HeardUsage
from heliocell.runtime.priority import PRICING_NICENESS, lower_priority
from heliocell.runtime.services import not_yet
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import find
from heliocell.wire.roster import Roster
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest
from heliocell.wire.v1.inspect_pb2 import Explanation, PatternView, StationRequest, ViewRequest
from heliocell.wire.verdicts import explain_verdict


class PricingBscDaemon(TierDaemon[NetworkPricingCore]):
    slots_between_turns = ROUND_SLOTS

    def __init__(self, scenario: Scenario) -> None:
        lower_priority(PRICING_NICENESS)
        roster = Roster(scenario)
        super().__init__(scenario, roster, roster.bsc)
        self.core = NetworkPricingCore(self.network, BscLinks(self).send, self.begin_slot)
        self.views |= {"Pattern": self._pattern, "Explanation": self._explain}
        self.actions["Apply"] = self._apply

    def _pattern(self, request: ViewRequest) -> PatternView:
        last, names = self._last_heard(), self.network.station_names
        on = {usage.station for usage in last.usages if usage.verdict.on}
        view = PatternView(run=last.run, slot=last.slots_done)
        for b, name in enumerate(names):
            (view.on if b in on else view.off).append(name)
        return view

    def _explain(self, request: StationRequest) -> Explanation:
        b = find(request.station, self.network.station_names, "station")
        last = self._last_heard()
        for usage in last.usages:
            if usage.station == b:
                return explain_verdict(self.network, b, usage.run, usage.slot + 1, usage.verdict)
        reason = f"Unknown: the BSC has no recent word from agent {request.station}."
        return Explanation(
            run=last.run, slot=last.slots_done, station=request.station, reason=reason
        )

    def _last_heard(self) -> HeardUsage:
        if (last := self.core.snapshot()) is None:
            raise not_yet()
        return last

    async def _apply(self, request: ChangeRequest, by: str) -> Change:
        """In lockstep no agent can pass the next round's due slot before this change reaches it."""
        earliest = prices_due_in(round_of(self.newest_slot()) + 1) + 1
        return self.changes.accept(request, by, self.run, earliest)
