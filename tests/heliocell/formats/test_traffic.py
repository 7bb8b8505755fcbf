"""Traffic by the clock. `quiet` has slots of 1 ms that stand for 5 minutes."""

import re

import numpy as np
import pytest

from heliocell import InputError, load_scenario
from heliocell.formats.traffic_units import traffic_unit_in
from heliocell.model.arrivals import packet_timeline
from tests.support.paths import DATA
from tests.support.sites import QUIET, hours_from

# One packet in a slot is 12 Mbit/s, and 5,400 MB in an hour.
STEADY = {"traffic.process": "periodic"}
AT_NOON = [0] * 12 + [12] + [0] * 11


def by_hour(path, keys=None, days=1, scenario=QUIET):
    """[hours, users]"""
    loaded = load_scenario(scenario, STEADY | {"traffic.trace": path} | (keys or {}))
    return packet_timeline(loaded).window(0, 288 * days).reshape(24 * days, 12, -1).sum(axis=1)


def hourly(tmp_path, title, cells, start="2024-06-21"):
    rows = (
        f"{time},{cell}\n" for time, cell in zip(hours_from(start, len(cells)), cells, strict=True)
    )
    (tmp_path / "traffic.csv").write_text(f"time,{title}\n" + "".join(rows))
    return tmp_path / "traffic.csv"


def test_a_day_of_counters_comes_again_each_day():
    """1.5 Mbit/s is an eighth of a packet in a slot."""
    packets = by_hour(DATA / "traffic-counters.csv", {"traffic.packet_bytes": 15}, days=3)
    assert packets[:, 0].tolist() == pytest.approx(3 * [n * 100 / 8 for n in AT_NOON], abs=1)


@pytest.mark.parametrize(
    ("title", "noon", "other", "keys"),
    [
        ("DL Traffic Volume(MB)", 5400, 0, {}),
        ("volume_gb", 5.4, 0, {}),
        ("Throughput (Mbps)", 12, 0, {}),
        ("rate", "12 Mb/s", "0 b/s", {}),
        ("ifOutOctets", 5.4e9, 0, {}),
        ("traffic", 3.6e6, 0, {"traffic.unit": "packets"}),
        ("traffic (kB)", 12, 0, {"traffic.unit": "Mbit/s"}),
        ("UL (MB),DL (MB)", "7,5400", "7,0", {}),
    ],
)
def test_its_unit_comes_from_its_title_its_cells_or_the_key(tmp_path, title, noon, other, keys):
    path = hourly(tmp_path, title, [other] * 12 + [noon] + [other] * 11)
    assert by_hour(path, keys)[:, 0].tolist() == AT_NOON


@pytest.mark.parametrize(
    ("text", "size"),
    [("MiB", 2**20), ("kbit/s", 125), ("MB/s", 1e6), ("MBPS", 125_000), ("Mb", None)],
)
def test_bits_are_told_from_bytes(text, size):
    assert getattr(traffic_unit_in(f"load ({text})"), "size", None) == size


def test_a_rising_counter_may_reset(tmp_path, caplog):
    gains = np.array([1, 2, 0] * 8)
    counts = 5400 * np.cumsum([100, *gains])
    counts[13:] -= counts[12]
    assert by_hour(hourly(tmp_path, "MB", counts))[:, 0].tolist() == (12 * gains).tolist()
    assert "its counter falls 1 time" in caplog.text


def test_a_file_of_a_week_keeps_its_weekdays(tmp_path):
    path = hourly(tmp_path, "Mbit/s", [12] * 24 + [0] * 144, start="2024-06-17")  # a Monday
    by_day = by_hour(path, {"energy.start": "2025-12-06"}, days=4).reshape(4, -1).sum(axis=1)
    assert by_day.tolist() == [0, 0, 288, 0]


def test_it_follows_the_wall_clock_in_another_season(tmp_path):
    path = hourly(tmp_path, "Mbit/s", AT_NOON)
    assert by_hour(path, {"energy.timezone": "America/New_York"})[:, 0].tolist() == AT_NOON


@pytest.mark.parametrize(
    ("title", "cells", "packets"),
    [
        ("ue1 (Mbit/s),ue0 (Mbit/s)", "24,12", [12, 24]),
        ("bs0 (Mbit/s)", "24", [12, 12]),
        ("Mbit/s", "24", [12, 12]),
    ],
)
def test_a_column_is_a_user_s_own_or_its_station_s_to_share(tmp_path, title, cells, packets):
    keys = {"energy.seconds_per_slot": 300, "radio.slot_ms": 1}
    path = hourly(tmp_path, title, [cells] * 24)
    assert by_hour(path, keys, scenario="two-users")[5].tolist() == packets


def test_rows_may_be_labelled_with_their_station(tmp_path):
    times = hours_from("2024-06-21", 24)
    rows = [f"{time},bs{b},{12 * (b + 1)}\n" for time in times for b in (1, 0)]
    (path := tmp_path / "cells.csv").write_text("time,cell,Mbit/s\n" + "".join(rows))
    keys = {"energy.seconds_per_slot": 300, "radio.slot_ms": 1}
    assert by_hour(path, keys, scenario="two-stations")[5].tolist() == [12, 24]


def test_with_no_process_the_arrivals_are_poisson(tmp_path):
    scenario = load_scenario(QUIET, {"traffic.trace": hourly(tmp_path, "Mbit/s", [24] * 24)})
    packets = packet_timeline(scenario).window(0, 5000)
    assert (packets.mean(), packets.var()) == pytest.approx((2, 2), rel=0.1)


@pytest.mark.parametrize(
    ("title", "cells", "keys", "words"),
    [
        ("traffic", [5, 4, 5], {}, "Set traffic.unit"),
        ("MB", [1, 2, 3], {}, "Set traffic.counter"),
        ("MB", [1, -2, 3], {}, "line 3: '-2' is negative"),
        ("Mbit/s", [30, 20], {"traffic.process": "bernoulli"}, "reaches 2.5 packets a slot"),
    ],
)
def test_a_doubtful_trace_is_refused(tmp_path, title, cells, keys, words):
    with pytest.raises(InputError, match=re.escape(words)):
        by_hour(hourly(tmp_path, title, cells), keys)


def test_a_gap_is_warned_of(tmp_path, caplog):
    assert by_hour(hourly(tmp_path, "Mbit/s", [12] * 10 + [""] * 4 + [12] * 10)).sum() == 240
    assert "no readings for 4 hours from 2024-06-21 10:00" in caplog.text


def test_times_that_are_slot_numbers_play_a_row_for_each_slot(tmp_path):
    (path := tmp_path / "slots.csv").write_text("time,ue0\n0,3\n1,0\n")
    packets = packet_timeline(load_scenario(QUIET, {"traffic.trace": path})).window(0, 4)
    assert packets[:, 0].tolist() == [3, 0, 3, 0]
    with pytest.raises(InputError, match="has a row per slot"):
        by_hour(path)
