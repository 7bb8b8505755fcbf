import re

import pytest

from heliocell import InputError, load_scenario, simulate
from heliocell.model.site.grid import Grid
from tests.support.sites import QUIET, at

AREAS = """area_name,start,finsh,stage,source
north,2024-12-07T22:00:00+02:00,2024-12-08T00:30:00+02:00,6,"https://example.org/1"
south,2024-12-07T10:00:00+02:00,2024-12-07T12:30:00+02:00,4,"https://example.org/2"
"""


def grid(tmp_path, text, keys=None):
    (tmp_path / "calendar.csv").write_text(text)
    keys = {"grid.outages": tmp_path / "calendar.csv"} | (keys or {})
    return Grid(load_scenario(QUIET, keys))


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("start,end\n2024-12-07 22:00,2024-12-08 00:30\n", {}),
        ("2024-12-07 22:00,2024-12-08 00:30\n", {}),
        ("Ende;Beginn;Grund\n08.12.2024 00:30;07.12.2024 22:00;Wartung\n", {}),
        ("Date,From,To\n2024-12-07,22:00,00:30\n", {}),
        ("Start date,Start time,End date,End time\n2024-12-07,10:00 PM,2024-12-08,12:30 AM", {}),
        ("start,end\n2024-12-07T20:00Z,2024-12-07T22:30Z\n", {"energy.timezone": "Africa/Maputo"}),
        ('[{"start": "2024-12-07T22:00:00", "end": "2024-12-08T00:30:00"}]', {}),
        (AREAS, {"grid.outage_series": "north"}),
    ],
)
def test_a_calendar_is_read_as_it_is_published(tmp_path, text, keys):
    times = ["12-07 11:00", "12-07 21:59", "12-07 22:00", "12-08 00:29", "12-08 00:30"]
    is_up = grid(tmp_path, text, keys).is_up(at(*(f"2029-{time}" for time in times)))
    assert is_up.tolist() == [True, True, False, False, True]


def test_a_calendar_with_no_outage_is_one_too(tmp_path):
    assert grid(tmp_path, "start,finsh,stage\n").is_up(at("2024-12-07")).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (AREAS, "Set grid.outage_series to one of: 'north', 'south'"),
        ("start,end\n2024-12-07 22:00,2024-12-07 21:00\n", "line 2: ends before it starts"),
        ("start,end\n2024-12-07 22:00,2024-12-07 23:00\n2024-12-08 22:00,\n", "line 3: has no end"),
        ("start,hours\n2024-12-07 22:00,2\n", "has no row with a start and an end"),
        ("start,end\n2024-12-07T20:00Z,2024-12-07T22:30Z\n", "Set energy.timezone"),
        ("BEGIN:VCALENDAR\nEND:VCALENDAR\n", "is an iCalendar file"),
    ],
)
def test_a_doubtful_calendar_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=f"grid.outages: .*{re.escape(words)}"):
        grid(tmp_path, text)


def test_a_calendar_that_the_run_never_meets_is_warned_of(tmp_path, caplog):
    (path := tmp_path / "calendar.csv").write_text("2024-12-07 02:00,2024-12-07 03:00\n")
    keys = {"grid.unplanned": [str(path), "05:00-05:30"], "site.battery_wh": 0}
    assert simulate(QUIET, slots=72, overrides=keys).site["dark_hours"] == pytest.approx(1.5)
    assert not caplog.text
    simulate(QUIET, slots=72, overrides=keys | {"energy.start": "2025-12-07"})
    assert "none of its outages is in the run" in caplog.text
