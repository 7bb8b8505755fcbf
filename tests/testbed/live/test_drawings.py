import pytest
from rich.console import Console

from heliocell.wire.v1.inspect_pb2 import Status, Totals
from testbed.live import drawings
from testbed.live.client import as_keys


def drawn(*statuses):
    console = Console(width=200)
    with console.capture() as captured:
        console.print(drawings.daemons([as_keys(each) for each in statuses]))
    return captured.get()


def test_status_says_what_a_fallback_means():
    shown = drawn(Status(name="bs0", state="fallback"), Status(name="bs1", state="running"))
    assert shown.endswith("the tier above is silent or too late: bs0\n")
    assert "Deciding alone" not in drawn(Status(name="bs1", state="running"))


@pytest.mark.parametrize(
    ("late", "commands", "is_told"), [(980, 1000, True), (50, 1000, False), (0, 0, False)]
)
def test_status_tells_of_many_late_commands(late, commands, is_told):
    shown = drawn(Status(totals=Totals(deadline_misses=late, station_slots=commands)))
    assert ("late" in shown) == ("98% of this run's commands" in shown) == is_told
