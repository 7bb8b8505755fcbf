"""A station's real battery: what it can be relied on to hold, and whether it may be drawn on."""

import math

from bs_agent.devices.device import Device
from bs_agent.devices.gauge import Gauge
from bs_agent.devices.harvest import HarvestWatch
from bs_agent.devices.ledger import Ledger
from bs_agent.devices.sharing import shares_of
from bs_agent.devices.switching import Condition
from bs_agent.devices.trial import FullBatteryTrial
from heliocell.scenario.schema import Scenario

# The check on a frozen reading takes the draw to be this much more than `draw_w`, for losses.
_DRAW_ALLOWANCE = 1.2
# A stop is put down to a frozen reading if this much of the fall is not shown by it.
_FROZEN_PERCENT = 5.0
_FULL_WITHIN_PERCENT = 2.0
_LONGEST_NIGHT_S = 24 * 3600


class RealBattery:
    """A unit of energy is `draw_w` for one slot.

    In measured mode, the level is the state of charge between the stop level and full. In ledger
    mode it is the ledger's, and a state of charge only guards the reserve.
    """

    def __init__(self, scenario: Scenario, station: int, device: Device) -> None:
        settings = scenario.telemetry_of(station)
        self._settings, self._device = settings, device
        self.shares, self._draw_w = shares_of(scenario, station), scenario.draw_w(station)
        self._slot_s = scenario.radio.slot_ms / 1000
        self.load_w = self._draw_w  # what the check for a frozen reading takes to be drawn
        # Under [site] a battery has no units, and its level says only whether it may be drawn on.
        self._capacity_units = 1 if scenario.site else scenario.battery_units(station)
        self._joules_per_percent = 36 * settings.capacity_wh * self.shares.battery
        self._units_per_percent = self._joules_per_percent / (self._draw_w * self._slot_s)
        self.gauge, self.harvest = Gauge(), HarvestWatch()
        self.ledger = Ledger(self._capacity_units, 100 * self._units_per_percent)
        self.unknown: str | None = "nothing has been heard"  # why the level is unknown, if it is
        self._why_no_harvest: str | None = None
        self._read_at: float | None = None
        self._trial = FullBatteryTrial(self.gauge, settings.stop_level_percent)

    @property
    def soc_percent(self) -> float | None:
        """The device's own reading, while it is believed."""
        return None if self.gauge.doubt else self.gauge.believed

    @property
    def spare_percent(self) -> float:
        """What it can be relied on to hold above the stop level."""
        return max((self.gauge.percent or 0) - self._settings.stop_level_percent, 0)

    @property
    def needs_soc(self) -> bool:
        """A ledger does without the state of charge of a device that has never had one."""
        settings = self._settings
        return settings.is_measured or settings.soc is not None or self.gauge.has_ever_read

    def read(self, now: float) -> None:
        """Take in the device's newest readings."""
        elapsed_s, self._read_at = 0.0 if self._read_at is None else now - self._read_at, now
        self.gauge.update(self._device.soc_percent(now), now)
        watts, detail, _ = self._device.harvest_w(now)
        self._why_no_harvest = detail if watts is None else None
        self.harvest.update(None if watts is None else self.shares.harvest * watts, elapsed_s)
        if self.needs_soc:
            self.unknown = None if self.gauge.believed is not None else self.gauge.doubt
        else:  # A ledger keeps its charge while the harvest is unknown, if the device is there.
            self.unknown = None if self._device.is_alive(now) else detail
        self._tend_trial(elapsed_s)

    def book_slot(self, drew: bool) -> int:
        """Book a slot of a station with no relay. Returns its harvest, in whole units."""
        harvest = self.slot_harvest()
        if drew:
            self._draw(self._slot_s)
        if not self._settings.is_measured:
            self.ledger.add(max(harvest, 0) - drew)
        return harvest

    def book_time(self, seconds: float, is_on_battery: bool) -> None:
        """Book time at a site with a relay, which draws whether or not slots run."""
        if is_on_battery:
            self._draw(seconds)
        if self._settings.is_measured:
            return
        net_w = self.harvest.proven_w - (self._draw_w if is_on_battery else 0)
        self.ledger.add(net_w * seconds / (self._draw_w * self._slot_s))
        if self.reads_full and self.harvest.dark_s > _LONGEST_NIGHT_S and not is_on_battery:
            self.ledger.add(math.inf)  # The charger of a full battery takes no sun.

    def slot_harvest(self) -> int:
        """In whole units, or `UNKNOWN`. Call it once for each slot."""
        watts = self.harvest.watts
        return self.ledger.whole_harvest(None if watts is None else watts / self._draw_w)

    def level(self) -> int:
        """In units. What is not known counts as empty."""
        settings, percent = self._settings, self.gauge.percent
        stop = settings.stop_level_percent
        if self.unknown or (percent is not None and percent <= stop):
            return 0
        if percent is None or not settings.is_measured:
            return max(int(self.ledger.units), 0)
        share = (percent - stop) / (settings.full_percent - stop)
        return min(math.ceil(share * self._capacity_units), self._capacity_units)

    def condition(self) -> Condition:
        if self.unknown:
            reason = f"the battery's charge is unknown: {self.unknown}"
            return Condition(why_unsafe=reason, why_recharging=reason)
        guard = self._gauge_condition()
        if self._settings.is_measured:
            return guard
        own = self._ledger_condition()
        return own._replace(
            why_unsafe=guard.why_unsafe or own.why_unsafe,
            why_recharging=guard.why_recharging or own.why_recharging,
            is_empty=guard.is_empty or own.is_empty,
        )

    @property
    def reads_full(self) -> bool:
        return (self.gauge.believed or 0) >= self._settings.full_percent - _FULL_WITHIN_PERCENT

    def _tend_trial(self, elapsed_s: float) -> None:
        if (percent := self.gauge.percent) is None:
            return
        if self.gauge.drawn_percent < _FROZEN_PERCENT:
            self._trial.reset()
        else:
            is_locked_out = self.reads_full and percent < self._settings.resume_level_percent
            self._trial.tend(elapsed_s if is_locked_out else 0.0)

    def _gauge_condition(self) -> Condition:
        settings, gauge, percent = self._settings, self.gauge, self.gauge.percent
        if percent is None:
            return Condition()
        is_empty = percent <= settings.stop_level_percent
        if percent >= settings.resume_level_percent or (self._trial.is_running and not is_empty):
            return Condition()
        if gauge.unshown_percent >= _FROZEN_PERCENT:
            drawn_wh = gauge.unshown_percent * self._joules_per_percent / 3600
            reason = (
                f"the state of charge may be frozen: it reads {gauge.believed:g}%, and has not "
                f"shown up to {drawn_wh:.4g} Wh that were drawn; check it, draw_w and capacity_wh"
            )
        elif is_empty:
            reason = f"the battery is at its reserve, with {gauge.believed:g}%"
        else:
            reason = f"the battery is recharging to {settings.resume_level_percent:g}%"
        return Condition(reason if is_empty else None, why_recharging=reason, is_empty=is_empty)

    def _ledger_condition(self) -> Condition:
        settings, units = self._settings, self.ledger.units
        hysteresis_percent = settings.resume_level_percent - settings.stop_level_percent
        resume_units = min(hysteresis_percent * self._units_per_percent, self._capacity_units / 2)
        # A relay's dwell time may overdraw the ledger, but by no more than the reserve's margin.
        is_overdrawn = units < -settings.margin_percent * self._units_per_percent
        hint = ""
        if self._why_no_harvest:
            hint = f", and the harvest is unknown: {self._why_no_harvest}"
        elif self.harvest.may_be_frozen:
            hint = ", and a harvest that does not change may be frozen"
        elif self.harvest.dark_s > _LONGEST_NIGHT_S:
            hint = (
                ", with no harvest for a day; if the real battery is full, give the station its soc"
            )
        return Condition(
            why_unsafe=f"the ledger is overdrawn{hint}" if is_overdrawn else None,
            why_spent=f"the ledger is empty{hint}" if units < 1 else None,
            why_recharging=f"the ledger is recharging{hint}" if units < resume_units else None,
            is_empty=is_overdrawn,
        )

    def _draw(self, seconds: float) -> None:
        shortfall_w = max(_DRAW_ALLOWANCE * self.load_w - self.harvest.proven_w, 0)
        self.gauge.draw(shortfall_w * seconds / self._joules_per_percent)
