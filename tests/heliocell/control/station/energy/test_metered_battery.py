from heliocell.control.messages import MeterReading
from heliocell.control.station.energy.metered_battery import MeteredBattery
from heliocell.control.station.energy.supply import Charge
from heliocell.wire.meter import meter_topic

UNKNOWN = (-1, -1)


def block(slot, level, harvest, run="a"):
    return MeterReading(run=run, slot=slot, level=level, first_slot=slot, harvest=harvest)


def charges(battery, draws, first=0, run="a"):
    seen = []
    for slot, drew in enumerate(draws, first):
        battery.confirm(run, slot, drew)
        seen.append(battery.charge()[:2])
    return seen


def test_harvest_is_released_slot_by_slot_and_runs_out_as_unknown():
    battery = MeteredBattery(3)
    battery.report(block(0, 0, [1, 5, 0]))
    expected = [(0, -1), (1, 1), (3, 5), (2, 0), (-1, -1)]
    assert charges(battery, [False, False, False, True, False]) == expected


def test_a_late_level_is_rolled_forward():
    battery = MeteredBattery(9)
    assert charges(battery, [False, True, True], first=10)[-1] == UNKNOWN
    battery.report(block(10, 5, [0, 1, 0]))
    assert battery.charge() == Charge(4, 1, keeper="radio")


def test_a_skipped_slot_or_a_new_run_leaves_the_level_unknown():
    battery = MeteredBattery(9)
    battery.report(block(0, 5, [0] * 9))
    assert charges(battery, [False]) == [(5, -1)]
    assert charges(battery, [True], first=3) == [UNKNOWN]
    assert charges(battery, [False], run="b") == [UNKNOWN]


def test_a_name_is_one_level_of_a_topic():
    assert meter_topic("lab", "a/+/#") == "heliocell/lab/a%2F%2B%2F%23/meter"
