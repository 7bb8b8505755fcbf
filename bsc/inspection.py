"""What the BSC shows of its last decision, in the cluster loop."""

import numpy as np

from heliocell.control.network.core import NetworkSnapshot
from heliocell.model.network import Network
from heliocell.runtime.services import not_yet
from heliocell.support.errors import find
from heliocell.wire.v1.inspect_pb2 import Amount, Explanation, PatternView, UserTerm

_LISTED = 6


def pattern_view(last: NetworkSnapshot | None, network: Network) -> PatternView:
    if last is None:
        raise not_yet()
    names = np.array(network.station_names)
    return PatternView(
        run=last.run, slot=last.slots_done, on=names[last.on].tolist(), off=names[~last.on].tolist()
    )


def explanation(
    last: NetworkSnapshot | None, network: Network, policy_name: str, station: str
) -> Explanation:
    b = find(station, network.station_names, "station")
    if last is None:
        raise not_yet()
    view = Explanation(run=last.run, slot=last.slots_done, station=station, on=bool(last.on[b]))
    state = "On" if view.on else "Off"
    if last.explain is None:
        view.reason = f"{state}: {policy_name} does not weigh prices at the BSC."
        return view
    why = last.explain(b)
    view.price, view.worth, view.harm = why.price, why.worth, why.harm
    if last.is_rotation:
        view.reason = f"{state}: not every station waits for the BSC, so the patterns take turns."
    elif b in last.unheard:
        view.reason = f"{state}: the BSC cannot hear agent {station}."
    else:
        view.reason = why.reason(network)
    if network.control.dtx_period > 1:
        view.reason += f" A pattern is held for {network.control.dtx_period} slots."
    terms = zip(network.user_names[network.users_of(b)], why.weights, why.success, strict=True)
    view.users.extend(UserTerm(user=name, weight=w, success=s) for name, w, s in terms)
    view.harms.extend(_largest(why.harms, network))
    view.interferers.extend(_largest(why.interferers_db, network))
    return view


def _largest(by_station: dict[int, float], network: Network) -> list[Amount]:
    largest = sorted(by_station.items(), key=lambda item: -item[1])[:_LISTED]
    return [Amount(station=network.station_names[b], value=value) for b, value in largest]
