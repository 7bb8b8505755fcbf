import json
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from heliocell import load_scenario, simulate
from heliocell.control.station.energy.forecaster import SiteMoment
from heliocell.control.station.energy.metered_site import MeteredSite
from heliocell.formats.forecasts import parse_forecast
from tests.support.sites import SOUND_GRID, TARIFF, hours_from, open_meteo

# Of 500 W/m² on 500 Wp, less 14%.
WATTS = 215
RATE_LIMIT = b'{"result": "", "message": {"type": "error", "text": "Rate limit"}}'


def forecast_solar(write=lambda time: f"{time:%Y-%m-%d %H:%M:%S}", info=None):
    days = hours_from("2025-12-06 00:00", 25)[::24]
    points = {9.999: 0, 10: WATTS, 12: WATTS, 14: WATTS, 14.001: 0}
    watts = {write(day + timedelta(hours=h)): w for day in days for h, w in points.items()}
    return json.dumps({"result": {"watts": watts}, "message": {"info": info or {}}}).encode()


def in_utc(time):
    return (time + timedelta(hours=5)).replace(tzinfo=UTC)


def solcast(name="pv_estimate", value=WATTS / 1000):
    records = [
        {
            name: value * (10 < end.hour <= 14),
            "period_end": f"{in_utc(end):%Y-%m-%dT%H:%M}:00.0000000Z",
            "period": "PT60M",
        }
        for end in hours_from("2025-12-06 01:00", 48)
    ]
    return json.dumps({"forecasts": records}).encode()


def new_forecaster(keys=None):
    warnings = []
    scenario = load_scenario(TARIFF, {"site.forecast": "sun/forecast"} | (keys or {}))
    return MeteredSite(scenario, 0, warnings.append).forecaster, warnings


def at(now="2001-12-06 00:00", utc_offset_h=-5):
    clock_s = datetime.fromisoformat(now).replace(tzinfo=UTC).timestamp()
    return SiteMoment(clock_s, 500, utc_offset_h)


def futures(data, keys=None, **when):
    forecaster, warnings = new_forecaster(keys)
    if data is not None:
        forecaster.take(parse_forecast(data))
    moment = at(**when)
    forecaster.futures(moment)
    return forecaster.futures(moment), warnings


@pytest.mark.parametrize(
    ("service", "data"),
    [
        ("Open-Meteo", open_meteo()),
        ("Open-Meteo", open_meteo(offset_h=0)),
        ("Open-Meteo", b"\xef\xbb\xbf" + open_meteo(name="global_tilted_irradiance")),
        ("forecast.solar", forecast_solar()),
        ("forecast.solar", forecast_solar(info={"timezone": "America/New_York"})),
        ("forecast.solar", forecast_solar(lambda time: in_utc(time).isoformat())),
        ("forecast.solar", forecast_solar(lambda time: int(in_utc(time).timestamp()))),
        ("Solcast", solcast()),
        ("Solcast", solcast("ghi", 500)),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_every_service_gives_the_same_sun_at_the_same_hour(service, data):
    (basis, harvests_w, chances), warnings = futures(data)
    hours = np.arange(192) / 4 % 24
    assert harvests_w[:, 0, 1] == pytest.approx(WATTS * ((hours >= 10) & (hours < 14)), abs=1)
    assert (basis, warnings, chances.sum()) == (service, [], pytest.approx(1))
    assert not harvests_w[..., -1].any()


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (None, {}, "has not come"),
        (open_meteo()[:-9], {}, "is not valid JSON"),
        (b'{"result": null, "message": {"code": 429}}', {}, "has no sun from"),
        (RATE_LIMIT, {}, "'Rate limit'"),
        (b"[1, 2]", {}, "has no sun from"),
        (open_meteo(name="temperature_2m"), {}, "has no sun from"),
        (solcast(value=float("nan")), {}, "has no usable values"),
        (solcast(value=5), {}, "reaches 5,000 W, so it is not for 500 Wp"),
        (solcast(value=0.0004), {}, "reaches only 0.4 W"),
        (open_meteo(), {"now": "2001-12-08 14:00"}, "is stale"),
        (open_meteo(), {"now": "2001-06-06 00:00"}, "is stale"),
        (open_meteo(), {"keys": {"site.tilt_deg": 30}}, "is for a flat panel"),
        (solcast(), {"utc_offset_h": None}, "Set energy.utc_offset_h"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_forecast_that_cannot_be_used_gives_way_to_history_and_says_so_once(data, options, words):
    planned_for, (warning,) = futures(data, **options)
    assert planned_for.basis == "history" and words in warning


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (RATE_LIMIT, "'Rate limit'"),
        (open_meteo()[:-9], "is not valid JSON"),
        (b"", "is not valid JSON"),
        (solcast(value=5), "reaches 5,000 W"),
        (open_meteo("2025-11-06 00:00"), "is stale"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_a_good_forecast_outlives_a_bad_one_until_the_next_good_one(data, words):
    forecaster, warnings = new_forecaster()
    forecaster.take(parse_forecast(forecast_solar()))
    before = forecaster.futures(at())
    for _ in range(2):
        forecaster.take(parse_forecast(data))
        np.testing.assert_equal(forecaster.futures(at()), before)
    (warning,) = warnings
    assert "keeps the forecast before" in warning and words in warning
    assert (before.basis, forecaster.why_history) == ("forecast.solar", None)
    forecaster.take(parse_forecast(open_meteo()))
    assert (forecaster.futures(at()).basis, warnings) == ("Open-Meteo", [warning])


def test_a_forecast_that_no_plan_has_used_yet_outlives_an_error_but_only_until_it_is_stale():
    forecaster, warnings = new_forecaster()
    forecaster.take(parse_forecast(open_meteo()))
    forecaster.take(parse_forecast(RATE_LIMIT))
    days = ("2001-12-06", "2001-12-09", "2002-12-06")
    assert [forecaster.futures(at(day)).basis for day in days] == ["Open-Meteo", *["history"] * 2]
    assert len(warnings) == 2 and "from its history" in warnings[1]
    assert "'Rate limit'" in forecaster.why_history


@pytest.mark.parametrize("zone_h", [5.5, 5.75, -3.5])
def test_a_forecast_in_utc_is_moved_to_a_zone_with_minutes(zone_h):
    planned_for, _ = futures(solcast(), utc_offset_h=zone_h)
    hours = (np.arange(96, 192) / 4 - zone_h - 5) % 24
    assert planned_for.harvests_w[96:, 0, 1] == pytest.approx(WATTS * (abs(hours - 11.9) < 2))


def test_open_meteos_instants_give_the_same_energy_half_a_period_later():
    means, instants = (
        futures(open_meteo(name=f"shortwave_radiation{ending}"))[0].harvests_w[:96, 0, 1]
        for ending in ("", "_instant")
    )
    assert instants.sum() == pytest.approx(means.sum())
    assert np.arange(96) @ (instants - means) / means.sum() == pytest.approx(2)


def test_a_forecast_runs_on_over_the_new_year():
    planned_for, _ = futures(open_meteo("2025-12-31 00:00"), now="2001-01-01 10:00")
    assert planned_for.harvests_w[0, 0, 1] == pytest.approx(WATTS)


def test_a_sunny_forecast_frees_the_battery_for_the_first_night(tmp_path):
    (tmp_path / "sun.json").write_bytes(open_meteo())
    keys = SOUND_GRID | {"site.panel_wp": 2000, "energy.seconds_per_slot": 900}
    told = simulate(TARIFF, slots=28, overrides=keys | {"site.forecast": tmp_path / "sun.json"})
    untold = simulate(TARIFF, slots=28, overrides=keys)
    # Until 10:00 it needs 600 Wh, and its battery gives 475.
    assert told.site["grid_kwh"] == pytest.approx(0.125, abs=0.02)
    assert untold.site["grid_kwh"] == pytest.approx(7 * 0.06)


def test_a_forecast_with_no_zone_is_by_the_wall_clock_in_summer_too():
    in_june = forecast_solar(lambda time: f"{time.replace(month=6):%Y-%m-%d %H:%M:%S}")
    keys = {"energy.timezone": "America/New_York"}
    planned, _ = futures(in_june, keys, now="2001-06-06 00:00")
    first_day_w = planned.harvests_w[: len(planned.harvests_w) // 2, 0, 1]
    sunrise_h = 24 * np.flatnonzero(first_day_w > WATTS / 2)[0] / len(first_day_w)
    assert sunrise_h == 9  # in standard time, for 10:00 on the wall
