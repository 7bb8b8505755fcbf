"""Why the BSC left a station on or off."""

import math
from typing import NamedTuple

import numpy as np

from heliocell.control.network.objective import Objective, harm, user_gain, worth_now
from heliocell.model.network import Network


class Explanation(NamedTuple):
    """One station's terms of the objective, with the other stations as they were.

    Being on gains `worth`, and costs `price` and the `harms`.
    """

    on: bool
    price: float
    worth: float
    weights: list[float]
    success: list[float]
    harms: dict[int, float]  # by victim station
    interferers_db: dict[int, float]  # at its best user, over noise

    @property
    def harm(self) -> float:
        return sum(self.harms.values())

    def reason(self, network: Network) -> str:
        costs = f"its price of {self.price:.3g}"
        if self.harms:
            most = network.station_names[max(self.harms, key=self.harms.__getitem__)]
            costs += f" plus {self.harm:.3g} of harm to others, most of all {most}"
        margin = self.worth - self.price - self.harm
        if not (self.on or any(self.weights)):
            if network.is_beyond_the_paper:  # Only its agent knows which of the two it is.
                return "Off: it offered nothing. It rests while packets gather, or none is waiting."
            return "Off: none of its users has a packet worth sending."
        if self.on and margin >= 0:
            return f"On: transmitting is worth {self.worth:.3g}, above {costs}."
        if not self.on and self.worth <= self.price:
            return (
                f"Off: transmitting is worth {self.worth:.3g}, and its price is {self.price:.3g}."
            )
        if not self.on and margin <= 1e-6 * self.worth:
            return f"Off: transmitting is worth {self.worth:.3g}, below {costs}."
        return (
            f"{'On' if self.on else 'Off'}: alone it would switch, but control.patterns or the "
            f"macro-groups allow no better pattern. It is worth {self.worth:.3g}, against {costs}."
        )


def explain(objective: Objective, network: Network, station: int) -> Explanation:
    """Read a station's terms from the objective as the last search left it, changing nothing."""
    users, on = network.users_of(station), bool(objective.on[station])
    weights = objective.weight[users].tolist()
    per_unit = objective._replace(weight=np.ones_like(objective.weight))
    success = [user_gain(per_unit, station, k) for k in range(users.start, users.stop)]
    pairs = range(objective.first_pair[station], objective.first_pair[station + 1])
    harms = {int(objective.victim[pair]): abs(harm(objective, station, pair)) for pair in pairs}
    best = users.start + max(range(len(weights)), key=lambda k: weights[k] * success[k])
    heard = zip(network.links.station[best].tolist(), network.links.gain[best], strict=True)
    return Explanation(
        on=on,
        price=float(objective.price[station]),
        worth=worth_now(objective, station),
        weights=weights,
        success=success,
        harms={victim: amount for victim, amount in harms.items() if amount > 1e-9},
        interferers_db={
            b: 10 * math.log10(g) for b, g in heard if b != station and objective.on[b]
        },
    )
