"""One sun in each of Home Assistant's and evcc's forms: 200 W from 10:00 to 14:00, on two days."""

import json
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from heliocell.formats.forecasts import parse_forecast

MIDNIGHT = datetime(2025, 12, 6, tzinfo=timezone(timedelta(hours=5.5)))
SECOND = 1 / 3600


def iso(hour):
    return (MIDNIGHT + timedelta(hours=hour)).isoformat()


def unix(hour):
    return round((MIDNIGHT + timedelta(hours=hour)).timestamp())


def watts(hour):
    return 200 * (10 <= hour % 24 < 14)


def starts(step_h):
    return np.arange(0, 48, step_h).tolist()


def daily(by_hour):
    return {iso(day + hour): value for day in (0, 24) for hour, value in by_hour.items()}


def solcast(step_h):
    return [{"period_start": iso(h), "pv_estimate": watts(h) / 1000} for h in starts(step_h)]


INSTANTS = {10 - SECOND: 0, 10: 200, 12: 200, 14: 200, 14 + SECOND: 0}
WATTS = {"watts": daily(INSTANTS), "wh_period": {}}
PAIRS = [[unix(day + h), w] for day in (0, 24) for h, w in INSTANTS.items()]
OBJECTS = [{"ts": time, "val": w} for time, w in daily(INSTANTS).items()]
RATES = [{"start": iso(h), "end": iso(h + 0.25), "value": watts(h)} for h in starts(0.25)]
BY_HOUR = {"wh_hours": {iso(h): watts(h) for h in starts(1)}}
BY_HALF_HOUR = {"wh_hours": daily({h: watts(h) / 2 for h in np.arange(9.5, 14.5, 0.5).tolist()})}
BY_START = {"wh_hours": daily({9.71: 0, 10: 200, 11: 200, 12: 200, 13: 200})}
BY_END = {"wh_hours": daily({9.71: 0, 10: 0, 11: 200, 12: 200, 13: 200, 14: 200, 14.29: 0})}
SENSOR = {"detailedForecast": solcast(0.5), "detailedHourly": solcast(1), "estimate": 0.8}
PRICES = [[unix(0), unix(1), 0.3]]

FORMS = {
    "Home Assistant": {
        "an action's response": WATTS,
        "the same over REST": {"changed_states": [], "service_response": WATTS},
        "diagnostics": {"home_assistant": {}, "data": {"entry": {"data": {}}, "data": WATTS}},
        "the dashboard's hours": {"id": 3, "success": True, "result": {"01JX": BY_HOUR}},
        "Solcast's half hours, with no nights": {"01JX": BY_HALF_HOUR},
        "forecast.solar's by their start": BY_START,
        "forecast.solar's by their end": BY_END,
        "Solcast's sensor": {"state": "0.8", "attributes": SENSOR},
        "Solcast's hourly attribute": solcast(1),
        "Solcast's action": {"data": solcast(0.5)},
    },
    "evcc": {
        "the tariff": {"rates": RATES},
        "the older tariff": {"result": {"rates": RATES}},
        "the state": {"forecast": {"grid": PRICES, "solar": {"scale": 0.5, "timeseries": PAIRS}}},
        "the older state": {"result": {"forecast": {"solar": {"timeseries": OBJECTS}}}},
        "the topic": PAIRS,
        "the older topic": OBJECTS,
    },
}


def parsed(document):
    return parse_forecast(json.dumps(document).encode())


def edges_h(forecast):
    return (forecast.edges_s - MIDNIGHT.timestamp()) / 3600 - forecast.zone_h


@pytest.mark.parametrize(("hub", "form"), [(hub, form) for hub in FORMS for form in FORMS[hub]])
def test_every_form_gives_the_same_watts_at_the_same_hour(hub, form):
    forecast = parsed(FORMS[hub][form])
    energy_wh = np.append(0, np.cumsum(forecast.values * np.diff(edges_h(forecast))))
    means = np.diff(np.interp(np.arange(48.5, step=0.5), edges_h(forecast), energy_wh)) / 0.5
    assert means == pytest.approx([watts(h) for h in starts(0.5)], abs=0.1)
    assert (forecast.service, forecast.quantity) == (hub, "watts")


@pytest.mark.parametrize("document", [WATTS, BY_HOUR, BY_HALF_HOUR, BY_START, BY_END])
def test_home_assistants_days_run_from_midnight_to_midnight(document):
    assert edges_h(parsed(document))[[0, -1]] == pytest.approx([0, 48], abs=0.01)


def test_watts_that_end_in_daylight_say_nothing_of_the_rest_of_the_day():
    until_two = dict(list(daily(INSTANTS).items())[:-1])
    assert edges_h(parsed({"watts": until_two}))[-1] == 38


@pytest.mark.parametrize(
    ("document", "words"),
    [
        ({"error": "tariff not available"}, "error, 'tariff not available'"),
        ({"success": False, "error": {"code": "x", "message": "Unknown"}}, "error, 'Unknown'"),
        ({"state": "unavailable", "attributes": {}}, "has no sun from"),
        ({"east": BY_HOUR, "west": BY_HOUR}, "holds 2 forecasts"),
        (BY_HOUR["wh_hours"], "has no sun from"),  # It might be watts or Wh.
        ({"forecast": {"grid": PRICES}}, "has no sun from"),
        ({"wh_hours": {}}, "has no sun from"),
        ({"wh_hours": {iso(10): 5}}, "has no sun from"),
        ({"watts": {iso(10): 5}}, "has no usable values"),
        ({"watts": daily({10: "unknown", 11: 5})}, "has no sun from"),
        ({"rates": RATES[::-1]}, "has times that do not rise"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_what_is_no_forecast_is_named(document, words):
    assert words in parsed(document)
