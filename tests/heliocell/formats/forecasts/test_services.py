"""Where in time the services' own replies put their sun."""

import json
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from heliocell.formats.forecasts import parse_forecast
from tests.support.sites import hours_from

MIDNIGHT = datetime(2025, 12, 6, tzinfo=UTC)


def parsed(document):
    return parse_forecast(json.dumps(document).encode())


def local_hours(forecast, zone_h):
    """Its edges, in hours since 6 December began in that zone."""
    return (forecast.edges_s - MIDNIGHT.timestamp()) / 3600 + zone_h - forecast.zone_h


@pytest.mark.parametrize("is_named", [True, False], ids=["zone named", "UTC alone"])
@pytest.mark.parametrize(
    ("zone", "zone_h"),
    [("America/Los_Angeles", -8), ("Australia/Sydney", 11), ("Asia/Kathmandu", 5.75), ("UTC", 0)],
)
def test_forecast_solar_in_utc_covers_the_sites_own_days_and_no_more(zone, zone_h, is_named):
    watts = {
        (MIDNIGHT + timedelta(days=day, hours=hour - zone_h)).isoformat(): 100 * (6 < hour < 18)
        for day in range(2)
        for hour in range(6, 19)
    }
    info = {"timezone": zone} if is_named else {}
    forecast = parsed({"result": {"watts": watts}, "message": {"info": info}})
    assert local_hours(forecast, zone_h)[[0, 1, -2, -1]] == pytest.approx([0, 6, 42, 48])
    assert forecast.values @ np.diff(forecast.edges_s) / 3600 == pytest.approx(2200)
    assert forecast.zone_h == (zone_h if is_named else 0)


@pytest.mark.parametrize("is_unix", [False, True], ids=["ISO", "Unix"])
@pytest.mark.parametrize(
    ("period", "zone_h", "label", "ends_h"),
    [
        ("hourly", 1, "12:00", 12),
        ("hourly", 5.5, "12:00", 12.5),
        ("hourly", 5.75, "12:00", 12.75),
        ("hourly", -3.5, "12:00", 11.5),
        ("hourly", 5.5, "12:30", 12.5),  # as it labels a single model run
        ("minutely_15", 5.5, "12:00", 12),
    ],
)
def test_open_meteos_hours_are_utcs_whatever_it_labels_them(period, zone_h, label, ends_h, is_unix):
    first = datetime.fromisoformat(f"2025-12-06 {label}")
    times = [first, first + timedelta(minutes=60 if period == "hourly" else 15)]
    zone = timezone(timedelta(hours=zone_h))
    written = [int(t.replace(tzinfo=zone).timestamp()) if is_unix else t.isoformat() for t in times]
    rows = {"time": written, "shortwave_radiation": [500, 0]}
    forecast = parsed({"utc_offset_seconds": int(3600 * zone_h), period: rows})
    assert (local_hours(forecast, zone_h)[1], forecast.values[0]) == (ends_h, 500)


def test_hours_that_solcast_leaves_out_in_daylight_are_unknown():
    ends = [hours_from("2025-12-06 00:00", 24)[hour] for hour in (10, 14)]
    records = [{"ghi": 500, "period_end": f"{end.isoformat()}Z", "period": "PT1H"} for end in ends]
    forecast = parsed({"forecasts": records})
    assert local_hours(forecast, 0).tolist() == [9, 10, 13, 14]
    np.testing.assert_equal(forecast.values, [500, np.nan, 500])
