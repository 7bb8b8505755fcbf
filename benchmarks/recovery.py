"""How soon a fallback starts, and normal control returns: the worse of a kill and a suspension."""

import signal
import time

from benchmarks.row import Row
from tests.support.faults import REAL_TIME, SIGNS, VICTIMS, bring_back, is_normal, strike
from tests.support.processes import Lab, wait_for

# Long enough for every connection to be given up, and every backoff to reach its cap.
AWAY_S = 4.5


def seconds_until(condition):
    started = time.monotonic()
    wait_for(condition)
    return time.monotonic() - started


def measure(folder):
    bench = (
        Lab(folder / "lab", "two-stations", REAL_TIME | {"radio.slot_ms": 10})
        .with_mosquitto()
        .start_all()
    )
    try:
        wait_for(lambda: is_normal(bench.statuses()))
        for victim in VICTIMS:
            (witness, shows_fallback), fallbacks, returns = SIGNS[victim], [], []
            for number in (signal.SIGKILL, signal.SIGSTOP):
                strike(bench, victim, number)
                fallbacks.append(
                    seconds_until(lambda w=witness, f=shows_fallback: f(bench.status_of(w)))
                )
                time.sleep(AWAY_S - fallbacks[-1])
                bring_back(bench, victim, number)
                returns.append(seconds_until(lambda: is_normal(bench.statuses())))
            yield Row(f"Lost {victim.split()[0]}: fallback", max(fallbacks), "s", 1)
            yield Row(f"Lost {victim.split()[0]}: normal control again", max(returns), "s", 3)
    finally:
        bench.close()
