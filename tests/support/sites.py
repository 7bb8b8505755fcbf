"""Sites in watts, and the forecasts that weather services send for them."""

import json
from datetime import UTC, datetime, timedelta

import numpy as np

from tests.support.paths import DATA

TARIFF, OUTAGE = DATA / "site-tariff.toml", DATA / "site-outage.toml"
QUIET = DATA / "quiet.toml"
IDEAL_VILLAGE, ONE_CELL = str(DATA / "ideal-village.toml"), str(DATA / "one-cell.toml")
# The planner trusts the grid from the start, and keeps no charge against it.
SOUND_GRID = {"site.expected_outages": {"per_week": 0}}
# Four stations with traffic, too little battery, dear evenings and an outage. 96 slots are a day.
LAB_IN_WATTS = {
    "control.policy": "cell",
    "energy.sun": "greensboro",
    "energy.start": "12-06 00:00",
    "energy.seconds_per_slot": 900,
    "site.power": "micro",
    "site.panel_wp": 800,
    "site.battery_wh": 600,
    "grid.price_per_kwh": {"00:00": 0.1, "17:00": 0.5},
    "grid.outages": ["19:00-23:00"],
    "station.bs1.battery_wh": 150,
    "run.warmup": 0,
}
# The village at a steady load and one price, with nothing but the grid.
STEADY_VILLAGE = {
    "traffic.daily": [1] * 24,
    "traffic.mbps": 0.7,
    "site.panel_wp": 0,
    "site.tilt_deg": 0,
    "site.battery_wh": 0,
    "grid.price_per_kwh": 0.3,
    "grid.outages": [],
}
# For ONE_CELL: a light load, and a battery that lasts for under half of each night's outage.
NIGHTLY_OUTAGE = {
    "traffic.rate": 0.05,
    "radio.signals": "nr",
    "energy.sun": "greensboro",
    "energy.start": "12-07 06:00",
    "energy.seconds_per_slot": 15,
    "site.panel_wp": 200,
    "site.battery_wh": 130,
    "grid.outages": ["18:00-06:00"],
}
CONSERVE = {"site.conserve": {"delay_limit_ms": 300, "period_ms": 160}}


def mean_w(result):
    return 1000 * result.site["load_kwh"] / result.site["hours"] / result.stations


def hours_from(start, count):
    return [datetime.fromisoformat(start) + timedelta(hours=n) for n in range(count)]


def open_meteo(start="2025-12-06 00:00", hours=72, name="shortwave_radiation", offset_h=-5):
    """500 W/m² from 10:00 to 14:00 in Greensboro, whose zone is UTC-5."""
    ends = hours_from(start, hours)
    rows = {
        "time": [f"{end + timedelta(hours=offset_h + 5):%Y-%m-%dT%H:%M}" for end in ends],
        name: [500.0 * (10 < end.hour <= 14) for end in ends],
    }
    return json.dumps({"utc_offset_seconds": 3600 * offset_h, "hourly": rows}).encode()


def at(*times):
    """Seconds since 1970, on whichever clock the times are written by."""
    return np.array([datetime.fromisoformat(t).replace(tzinfo=UTC).timestamp() for t in times])
