"""Whether one value that a device sent can be believed now: its age, its unit and its range."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from bs_agent.devices.liveness import Cadence, Liveness
from bs_agent.devices.profiles import Point
from bs_agent.devices.quantities import Quantity
from heliocell.formats.numbers import parse_number


class Reading(NamedTuple):
    """`value` is None if unknown. `detail` says where it came from, or why it is unknown."""

    value: float | None
    detail: str
    period_s: float = 0.0  # How long the device would take to correct it, if it were a glitch.


@dataclass
class HeardTopic:
    """The last that was heard of one point on one topic, in the device's own unit."""

    cadence: Cadence
    first_at: float
    reading: Reading
    at: float
    neighbour_at: float = -math.inf  # when a topic beside it was last live
    highest: float = 0.0


class ReadingJudge:
    def __init__(self, liveness: Liveness, poll_s: float) -> None:
        self._liveness, self._poll_s = liveness, poll_s
        self.facts: dict[str, str] = {}  # the last payloads of unit and validity topics
        self.has_heard_soc = False

    def judge(self, quantity: Quantity, point: Point, heard: HeardTopic, now: float) -> Reading:
        value, place, _ = heard.reading
        # A periodic device will soon speak again. One that sends changes has said its last word.
        retry_s = 0.0 if point.on_change else heard.cadence.period_s
        if not point.holds and (doubt := self._doubt(point, heard, now)):
            return Reading(None, f"{place} {doubt}" if value is not None else place)
        if value is None:
            return Reading(None, place, retry_s)
        try:
            value *= point.scale * self._unit_scale(quantity, point, heard)
        except ValueError as error:
            return Reading(None, f"{place} {error}")
        if not quantity.lowest <= value <= quantity.highest:
            reason = f"{place} reads {value:g}, which is out of range; check unit and scale"
            return Reading(None, reason, retry_s)
        poll_s = min(self._poll_s, heard.cadence.period_s)
        place += f" ({point.caution})" if point.caution else ""
        return Reading(value, place, poll_s if point.on_change else retry_s)

    def _doubt(self, point: Point, heard: HeardTopic, now: float) -> str | None:
        """Why a reading is too old to use, or may mean something else."""
        liveness = self._liveness
        # A periodic value vouches for itself, unless it was only retained or its device has gone.
        needs_life = point.on_change or liveness.says_offline or not liveness.has_been_seen
        if needs_life and (doubt := liveness.doubt(now)):
            return f"is{'' if liveness.has_been_seen else ' retained,'} from a device that {doubt}"
        limit_s = (liveness if point.on_change else heard).cadence.limit_s
        may_be_lost = point.needs_neighbours and heard.reading.value != 0
        last_sign_at = max(heard.at, heard.neighbour_at)
        if (may_be_lost or not point.on_change) and now - last_sign_at > limit_s:
            return f"is stale: nothing new for over {limit_s:.0f} s"
        for check in point.checks:
            if check.topic in self.facts:
                number = parse_number(self.facts[check.topic])
                if number is None or check.fails(number, limit_s):
                    return f"is {check.meaning}, as {check.topic} shows"
            elif check.battery_topic and (self.has_heard_soc or check.battery_topic in self.facts):
                return f"may be {check.meaning}, as {check.topic} is silent; set harvest.topic"
        return None

    def _unit_scale(self, quantity: Quantity, point: Point, heard: HeardTopic) -> float:
        """Raises `ValueError`, with a clause about the reading, for a wrong or doubtful unit."""
        stated = self.facts.get(point.unit_topic or "") or None
        is_converted = abs(point.scale) != 1  # The scenario's `scale` sees to the unit.
        if stated and point.unit and stated != point.unit and not is_converted:
            raise ValueError(f"is in {stated}, not {point.unit}; correct {quantity.key}.unit")
        if unit := point.unit or stated:
            if unit not in quantity.scales:
                raise ValueError(f"is in {unit}, so it is no {quantity.words}; name another sensor")
            return quantity.scales[unit]
        if (
            heard.reading.value
            and heard.highest <= quantity.unmistakable_above
            and not is_converted
        ):
            raise ValueError(
                f"reads {heard.reading.value:g} in a unit that is not stated; write "
                f'{quantity.key} = {{ name = "...", unit = "W" }}, or "kW"'
            )
        return 1.0
