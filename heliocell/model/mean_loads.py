"""Users' mean loads through the site's day: by `daily`, or by a trace with times."""

import numpy as np

from heliocell.formats.traffic import TrafficCurve, TrafficFile
from heliocell.model.site.calendar import site_start
from heliocell.model.site.other_years import same_date_within
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.base import MAX_RATE
from heliocell.scenario.settings.stations import User
from heliocell.support.arrays import Floats, Ints
from heliocell.support.site_zone import SiteZone
from heliocell.support.units import DAY_S

_DAYS_A_WEEK = 7


class MeanLoads:
    """Of some users that share a `process`."""

    def __init__(
        self, scenario: Scenario, users: list[User], process: str, trace: TrafficFile | None
    ) -> None:
        traffics = [scenario.traffic_of(user) for user in users]
        shapes = np.array([each.daily or [1.0] * 24 for each in traffics]).T
        self._by_hour = shapes / shapes.max(axis=0) * [each.rate for each in traffics]
        places = {user.name: place for place, user in enumerate(users)}
        self._curves = [
            (curve, own)
            for curve in (trace.curves if trace else ())
            if (own := [places[name] for name in curve.users if name in places])
        ]
        has_clock = trace or any(each.daily for each in traffics)
        self._start_s = site_start(scenario).time_s if has_clock else 0.0
        self._zone, self._site_slot_s = scenario.energy.zone, scenario.energy.seconds_per_slot
        self._radio_slot_s = scenario.radio.slot_ms / 1000
        for curve, _ in self._curves:
            self._check_peak(curve, process, scenario)

    def packets_per_slot(self, slot_edges: Ints) -> Floats:
        """[slots, users]. Each number of `daily` holds for its hour."""
        middles_s = self._start_s + (slot_edges[:-1] + 0.5) * self._site_slot_s
        rates: Floats = self._by_hour[self._zone.hour_of_day(middles_s)]
        halves_s = np.array([[-0.5], [0.5]]) * self._site_slot_s
        for curve, places in self._curves:
            ends_s = _in_file_s(middles_s, curve, self._zone) + halves_s
            before, after = np.interp(ends_s, curve.edges_s, curve.total_packets)
            per_s = (after - before).clip(min=0) / self._site_slot_s / len(curve.users)
            rates[:, places] = per_s[:, None] * self._radio_slot_s
        return rates

    def _check_peak(self, curve: TrafficCurve, process: str, scenario: Scenario) -> None:
        per_s = np.diff(curve.total_packets) / np.diff(curve.edges_s).clip(min=1e-9)
        peak = per_s.max() * self._radio_slot_s / len(curve.users)
        if peak > (most := 1 if process == "bernoulli" else MAX_RATE):
            problem = (
                f'reaches {peak:,.3g} packets a slot, and the most for "{process}" is {most:,}'
            )
            raise scenario.error("traffic.trace", f"{problem}. Check its unit, and the process.")


def _in_file_s(times_s: Floats, curve: TrafficCurve, zone: SiteZone) -> Floats:
    """The same date in any year. Or else its whole weeks repeat, or with none its whole days."""
    first_s, end_s = curve.edges_s[[0, -1]].tolist()
    days = max(round((end_s - first_s) / DAY_S, 1) // 1, 1)
    period_s = DAY_S * (days // _DAYS_A_WEEK * _DAYS_A_WEEK or days)
    first_wall_s = zone.wall_s(np.array([first_s]))
    repeated_s = zone.standard_s(first_wall_s + (zone.wall_s(times_s) - first_wall_s) % period_s)
    by_date_s = same_date_within(times_s, first_s, end_s, zone)
    return np.where(np.isnan(by_date_s), repeated_s, by_date_s)
