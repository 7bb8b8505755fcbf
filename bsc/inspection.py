"""What the BSC shows of its last decision, and the changes that it takes."""

from typing import TYPE_CHECKING

import numpy as np

from heliocell.control.network.chooser import SearchChooser
from heliocell.runtime.changes import describe
from heliocell.runtime.services import not_yet
from heliocell.support.errors import find
from heliocell.wire.v1.changes_pb2 import Change, ChangeRequest
from heliocell.wire.v1.inspect_pb2 import (
    Amount,
    Explanation,
    PatternView,
    StationRequest,
    UserTerm,
    ViewRequest,
)

if TYPE_CHECKING:
    from bsc.daemon import BscDaemon

_LISTED = 6
# The slot after the last one decided may be under way, so a change waits for the one after that.
_NOTICE_SLOTS = 1


def pattern_view(bsc: "BscDaemon", request: ViewRequest) -> PatternView:
    if bsc.pattern is None:
        raise not_yet()
    names, on = np.array(bsc.network.station_names), bsc.pattern.on
    return PatternView(
        run=bsc.run, slot=bsc.slots_done, on=names[on].tolist(), off=names[~on].tolist()
    )


def explanation(bsc: "BscDaemon", request: StationRequest) -> Explanation:
    network, chooser = bsc.network, bsc.chooser.inner
    b = find(request.station, network.station_names, "station")
    if bsc.pattern is None:
        raise not_yet()
    on = bool(bsc.pattern.on[b])
    view = Explanation(run=bsc.run, slot=bsc.slots_done, station=request.station, on=on)
    if not isinstance(chooser, SearchChooser):
        view.reason = (
            f"{'On' if on else 'Off'}: {bsc.policy_name} does not weigh prices at the BSC."
        )
        return view
    why = chooser.explain(b)
    view.price, view.worth, view.harm = why.price, why.worth, why.harm
    view.reason = why.reason(network.station_names)
    if not bsc.rounds.agents[b].alive:
        view.reason = f"Off: the BSC cannot hear {bsc.rounds.agents[b]}."
    elif network.control.dtx_period > 1:
        view.reason += f" A pattern is held for {network.control.dtx_period} slots."
    terms = zip(network.user_names[network.users_of(b)], why.weights, why.success, strict=True)
    view.users.extend(UserTerm(user=name, weight=w, success=s) for name, w, s in terms)
    for amounts, by_station in ((view.harms, why.harms), (view.interferers, why.interferers_db)):
        largest = sorted(by_station.items(), key=lambda item: -item[1])[:_LISTED]
        amounts.extend(Amount(station=network.station_names[v], value=x) for v, x in largest)
    return view


async def apply(bsc: "BscDaemon", request: ChangeRequest, by: str) -> Change:
    what = describe(request, bsc.network)
    return bsc.changes.record(by, bsc.run, bsc.slots_done + _NOTICE_SLOTS, what, request)
