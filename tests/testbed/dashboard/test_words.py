"""What the dashboard and the terminal say of health, of learning and of the run so far."""

import pytest
from rich.console import Console

from bs_agent.devices.planning import WHY_PLANNED
from heliocell.wire.v1.inspect_pb2 import Figures, GridView, SlotView, StationView, Status, Totals
from testbed.dashboard.health import HealthWatch, slot_troubles
from testbed.dashboard.history import History
from testbed.live.client import as_keys
from testbed.live.drawings import heat_map


def status(role, name=None, **fields):
    known = {"state": "running", "pid": 1, "run": "r", "address": name or role} | fields
    return as_keys(Status(role=role, name=name or role, **known))


def daemon_troubles(daemons):
    watch = HealthWatch()
    watch.add(daemons, now=0)
    return watch.troubles


def test_old_faults_and_lateness_stop_counting_after_a_minute():
    watch = HealthWatch()
    for now, late, faults in ((0, 500, 1), (59, 500, 1), (61, 500, 1), (62, 510, 3)):
        totals = Totals(station_slots=1000 + now, deadline_misses=late)
        watch.add([status("emulator", totals=totals, faults={"stall": faults})], now)
        assert bool(watch.troubles) == (now != 61)
    assert watch.troubles == [
        "16% of commands were late in the last minute.",
        "Faults in the last minute: stall (2), at emulator.",
    ]


def test_a_healthy_run_has_no_troubles_though_the_upper_tiers_wait():
    totals = Totals(station_slots=1000, deadline_misses=5)
    daemons = [status("bsc", state="waiting"), status("emulator", totals=totals)]
    daemons.append(status("agent", "real", station=StationView(why_on_grid=WHY_PLANNED)))
    assert daemon_troubles(daemons) == []
    assert slot_troubles(SlotView(grid=GridView(is_up=False, is_connected=False))) == []


def test_each_trouble_is_said_once_and_briefly():
    missing = ["agent bs0 at bs0", "broker at host:1883"]
    totals = Totals(station_slots=1000, deadline_misses=250, lost_slots=7)
    daemons = [
        *(status("agent", f"bs{b}", state="unreachable", pid=0) for b in range(100)),
        status("agent", "real", state="fallback", station=StationView(why_on_grid="it is low")),
        status("emulator", missing=missing, totals=totals, faults={"bad_command": 2}),
    ]
    assert daemon_troubles(daemons) == [
        "No answer from agent bs0, agent bs1, agent bs2, agent bs3 and 96 more.",
        "emulator cannot hear broker at host:1883.",
        "Deciding without the tier above: agent real.",
        "Sent to the grid: real, because it is low.",
        "25% of commands were late so far.",
        "The emulator fell behind, and lost 7 slots so far.",
        "Faults so far: bad command (2), at emulator.",
    ]
    view = SlotView(
        stations=[StationView(name="a"), StationView(name="b", is_dark=True)],
        grid=GridView(is_connected=True),
        figures=Figures(overloaded=True, loss_rate=0.05),
    )
    assert slot_troubles(view) == [
        "Dark, for want of power: b.",
        "The grid has failed.",
        "Overloaded: 5.0% of packets were lost.",
    ]


def test_plots_take_the_emulator_s_counts_and_end_at_the_slot_shown():
    history = History()
    for slot in (0, 100, 200):
        totals = Totals(station_slots=2 * slot, grid_station_slots=slot // 2)
        ahead = StationView(slots=slot + slot // 10, grid_slots=slot)
        history.add(
            [
                status("agent", slot=slot, station=ahead),
                status("emulator", slot=slot, totals=totals),
            ]
        )
    shown = [(each["from_slot"], each["slot"], each["grid"]) for each in history.up_to("r", 199)]
    assert shown == [(0, 100, 25)]
    assert history.up_to("another run", 199) == []


def drawn(convergence):
    view = {
        "q_factor": [[100 * queue + 3 * (2 - level) for queue in range(9)] for level in range(3)],
        "battery_units": [0, 1, 2],
        "pattern": [],
        "convergence": convergence,
    }
    view |= dict.fromkeys(["battery_level", "queue", "slot", "success", "step_size"], 0)
    view |= dict.fromkeys(["arrival_rate", "harvest_rate", "user", "station", "policy"], 0)
    return Console(width=100).render_lines(heat_map(view, 100))


@pytest.mark.parametrize(
    ("convergence", "words"),
    [
        (0.986, "Still learning: the table is moving by 98.6% of its range."),
        (0.0002, "Nearly settled: the table is moving by 0.02% of its range."),
    ],
)
def test_the_terminal_says_whether_a_table_has_settled(convergence, words):
    assert words in "".join(part.text for line in drawn(convergence) for part in line)


def test_the_terminal_s_heat_map_is_shaded_by_the_battery_s_effect():
    rows = [{p.style.bgcolor for p in line if p.style and p.style.bgcolor} for line in drawn(0)]
    shades = [row for row in rows if row]
    assert [len(row) for row in shades] == [1, 1, 1] and len(set.union(*shades)) == 3
