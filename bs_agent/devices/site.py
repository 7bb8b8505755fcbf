"""A station's real hardware as one whole: messages and time go in, and commands come out."""

import math

from bs_agent.devices.battery import RealBattery
from bs_agent.devices.device import Device
from bs_agent.devices.profiles import profile_for
from bs_agent.devices.relay import RemoteRelay
from bs_agent.devices.sensors import SiteSensors
from bs_agent.devices.sharing import shares_of
from bs_agent.devices.switching import Condition, Stage, Switching
from heliocell.control.station.energy.supply import Charge
from heliocell.model.commands import UNKNOWN
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.site import SiteSettings
from heliocell.support.errors import Note
from heliocell.wire.mqtt import MqttMessage

# A relay is left alone for this long after start-up, if the first readings have yet to come.
_GRACE_S = 5.0
# No slots are running once this many are overdue, and for at least this long.
_IDLE_SLOTS, _IDLE_S = 3, 3.0
# In an outage, an emptied battery need only recharge by this much.
_RESUME_IN_OUTAGE_PERCENT = 3.0


class PlainSite:
    """A site whose radio takes each slot's energy from the source that it is told."""

    relay: RemoteRelay | None = None
    # Under [site], the planner sets these for the relay.
    why_planned_on_grid: str | None = None
    is_grid_down = False

    def __init__(self, scenario: Scenario, station: int, note: Note) -> None:
        telemetry = scenario.stations[station].telemetry
        assert telemetry is not None
        self.device = Device(profile_for(telemetry), note)
        self.battery = RealBattery(scenario, station, self.device)
        self.sensors = SiteSensors(scenario, station, self.battery.shares.load, note)
        self.devices = [self.device, *filter(None, (self.sensors.load, self.sensors.grid))]
        self._harvest = UNKNOWN

    @property
    def why_on_grid(self) -> str | None:
        if self.charge().level:
            return None
        condition = self.battery.condition()
        return condition.why_unsafe or condition.why_spent or self.battery.gauge.doubt

    def tick(self, now: float) -> MqttMessage | None:
        """Call this several times a second. Returns what to send to the relay."""
        self.battery.read(now)
        return None

    def close_slot(self, drew_on_battery: bool) -> None:
        self._harvest = self.battery.book_slot(drew_on_battery)

    def charge(self) -> Charge:
        # With no relay to wear out, there is no need to ride out a doubtful reading.
        is_in_doubt = self.battery.gauge.doubt and self.battery.gauge.believed is not None
        return Charge(0 if is_in_doubt else self.battery.level(), self._harvest)


class SwitchedSite(PlainSite):
    """A site that a relay puts on the battery or the grid as a whole."""

    relay: RemoteRelay

    def __init__(self, scenario: Scenario, station: int, note: Note) -> None:
        super().__init__(scenario, station, note)
        telemetry, settings = scenario.stations[station].telemetry, scenario.stations[station].relay
        assert telemetry is not None and settings is not None
        self.relay = RemoteRelay(settings, note)
        self.switching = Switching(settings.min_dwell_s, settings.max_switchings_per_day)
        self._needs_slots = not telemetry.is_measured
        self._idle_s = max(_IDLE_S, _IDLE_SLOTS * scenario.radio.slot_ms / 1000)
        self._started_at: float | None = None
        self._now = self._slot_at = -math.inf
        self._has_new_slot = False

    @property
    def why_on_grid(self) -> str | None:
        return None if self.relay.state(self._now) else self.switching.why_on_grid

    @property
    def relay_trouble(self) -> str | None:
        relay, switching = self.relay, self.switching
        if switching.stage is Stage.BATTERY:
            return None
        if relay.absence:
            return relay.absence
        if switching.stage is Stage.GRID and relay.is_overdue(self._now):
            if relay.state(self._now):
                return "it stays on the battery against its command"
            return "it has not confirmed the grid, so the battery counts as drawn on"
        if switching.has_failed_to_start:
            return "it stays on the grid against its command"
        return None

    @property
    def is_relay_stuck(self) -> bool:
        """Whether the relay is there, and yet has not confirmed its command."""
        return self.relay_trouble is not None and self.relay.absence is None

    @property
    def is_relay_on_battery(self) -> bool | None:
        """None unless the relay has confirmed a state."""
        return self.relay.state(self._now)

    def tick(self, now: float) -> MqttMessage | None:
        if self._started_at is None:
            self._started_at = now
        if self.relay.commanded is not None:  # What is not confirmed counts as the worse state.
            self.battery.book_time(now - self._now, self.relay.state(now) is not False)
        if self._has_new_slot:
            self._slot_at = now
        self._now, self._has_new_slot = now, False
        self.battery.read(now)
        is_waiting = self.relay.commanded is None and now - self._started_at < _GRACE_S
        if is_waiting and (self.battery.unknown or not self.relay.is_reachable):
            return None
        self.switching.step(now, self._condition(), self.relay.state(now))
        return self.relay.due(now, self.switching.stage is not Stage.GRID)

    def close_slot(self, drew_on_battery: bool) -> None:
        self._has_new_slot, self._harvest = True, self.battery.slot_harvest()

    def charge(self) -> Charge:
        """The site draws on whatever its relay connects, so the slots' books must follow that."""
        is_on_battery = self.relay.state(self._now)
        if is_on_battery is None:
            is_on_battery = bool(self.relay.commanded or self.relay.last_reported)
        return Charge(max(self.battery.level(), 1) if is_on_battery else 0, self._harvest, "relay")

    def _condition(self) -> Condition:
        condition = self.battery.condition()
        if condition.why_unsafe:
            return condition
        if self.relay.absence:
            return condition._replace(why_unsafe=f"the relay is away: {self.relay.absence}")
        if self._needs_slots and self._now - self._slot_at > self._idle_s:
            return condition._replace(why_unsafe="no slots are running")
        if self.is_grid_down and self.battery.spare_percent >= _RESUME_IN_OUTAGE_PERCENT:
            condition = condition._replace(why_recharging=None)
        return condition._replace(
            why_planned=self.why_planned_on_grid, is_grid_down=self.is_grid_down
        )


def site_for(scenario: Scenario, station: int, note: Note) -> PlainSite:
    kind = SwitchedSite if scenario.stations[station].relay else PlainSite
    return kind(scenario, station, note)


def _disagreement_with_site(scenario: Scenario, station: int) -> str | None:
    """Earlier releases wrote 1,000 Wh and 20% into a recording, whatever its [site] said."""
    site, telemetry = scenario.site_of(station), scenario.telemetry_of(station)
    capacity_wh, reserve = telemetry.capacity_wh, telemetry.reserve_percent
    own_share_wh = capacity_wh * shares_of(scenario, station).battery
    keys = []
    if round(site.battery_wh) not in (0, round(capacity_wh), round(own_share_wh)):
        keys.append(f"capacity_wh = {capacity_wh:g} overrides [site]'s {site.battery_wh:,g} Wh")
    only_raises_the_default = reserve > site.reserve_percent == SiteSettings().reserve_percent
    if reserve != site.reserve_percent and not only_raises_the_default:
        keys.append(f"reserve_percent = {reserve:g} overrides [site]'s {site.reserve_percent:g}%")
    return f"in telemetry, {' and '.join(keys)}; remove whichever is wrong" if keys else None


def defaults_caution(scenario: Scenario, station: int) -> str | None:
    if scenario.site and (disagreement := _disagreement_with_site(scenario, station)):
        return disagreement
    if not scenario.stations[station].relay:
        return None
    given = scenario.telemetry_of(station).model_fields_set
    if scenario.site and "draw_w" not in given:
        return "the battery's safety checks rest on site.power; check it, or set telemetry.draw_w"
    unset = " and ".join(sorted({"draw_w", "capacity_wh"} - given))
    return f"the battery's safety checks rest on {unset}; set the real values" if unset else None
