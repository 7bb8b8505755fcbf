"""What losing each daemon of `two-stations` looks like from outside."""

import signal

REAL_TIME = {"run.clock": "realtime", "radio.slot_ms": 20, "run.slots": 10**9, "run.warmup": 0}
VICTIMS = ["bsc", "cm cm0", "agent bs0", "broker", "emulator"]


def _misses(status, words):
    return any(words in peer for peer in status["missing"])


# For each victim: who notices, and the sign in that daemon's status that its fallback is on.
SIGNS = {
    "bsc": ("cm cm0", lambda s: s["state"] == "fallback" and _misses(s, "bsc at 127.0.0.1:")),
    "cm cm0": (
        "agent bs0",
        lambda s: s["station"]["decided_by"] == "alone" and _misses(s, "cm cm0 at"),
    ),
    "agent bs0": ("emulator", lambda s: s["state"] == "running" and _misses(s, "agent bs0 at")),
    "broker": (
        "agent bs0",
        lambda s: s["state"] == "running" and s["station"]["battery_units"] is None,
    ),
    "emulator": ("agent bs0", lambda s: _misses(s, "radio at 127.0.0.1:")),
}


def is_normal(statuses):
    return (
        bool(statuses)
        and all(each["state"] == "running" and not each["missing"] for each in statuses.values())
        and len({each["run"] for each in statuses.values()}) == 1
        and all(
            each["station"]["battery_units"] is not None
            for each in statuses.values()
            if each["station"]
        )
    )


def strike(bench, victim, number):
    bench[victim].signal(number)
    if number == signal.SIGKILL:
        bench[victim].wait()


def bring_back(bench, victim, number, *extra):
    """Returns once the peer is ready."""
    if number == signal.SIGSTOP:
        bench[victim].signal(signal.SIGCONT)
    elif victim == "broker":
        bench.start(victim)
    else:
        bench.start(victim, *extra).wait_for_log("listening")


def assert_trace_adds_up(trace):
    """Slot by slot, for a run that may have been killed."""
    stored, used = trace.filter(like="battery.").sum(axis=1), trace["active"] - trace["grid"]
    packets = trace["queued"] + trace["arrived"] - trace["delivered"] - trace["dropped"]
    energy = stored + trace["harvested"] - used - trace["spilled"]
    assert trace["slot"].tolist() == list(range(len(trace)))
    assert [0, *packets[:-1]] == trace["queued"].tolist()
    assert [0, *energy[:-1]] == stored.tolist()
