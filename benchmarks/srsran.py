"""Two real srsENBs and two real srsUEs through the air. srsRAN's programs must be on the PATH.

Every time is in milliseconds of samples. It takes about half an hour.
"""

import asyncio
import sys
from pathlib import Path
from statistics import mean

import numpy as np

from benchmarks.isolated import hand_back, rows_of
from benchmarks.row import Row
from benchmarks.srsran_lab import (
    PHONES,
    SCENARIO,
    Pinger,
    download_ms,
    final_result,
    is_installed,
    real_cells,
    send_datagrams,
)
from heliocell.model.radio.subframes import Subframe
from heliocell.model.site.power_states import PowerStates
from heliocell.model.site.symbol_meter import SymbolMeter
from heliocell.scenario.loading import load_scenario
from tests.support.srsran_stand_in import idle_grid, modulate

SEEDS = 1, 2, 3
# This cycle is tuned so that its mean wait is just within `cell`'s limit.
POLICIES = {"at-once": {}, "cycle": {"control.cycle_ms": 40, "control.on_ms": 2}, "cell": {}}
PACKETS_PER_S, PACKET_BYTES, PINGS_PER_S = 80, 1200, 10
LEARNING_MS, METERING_MS, IDLE_MS = 4000, 8000, 3200
DOWNLOADS, DOWNLOAD_BYTES, BETWEEN_DOWNLOADS_MS = 4, 300_000, 300
# West's battery is empty before the grid fails. A minute of its day is 600 ms of samples.
OUTAGES = {"short": "00:05-00:12", "long": "00:05-00:35"}
MOST_RETURN_MS = 40_000


async def metered(clock, for_ms):
    """The watts of a station and the mean wait at the gate, in ms, over this stretch."""
    first = clock.totals
    await clock.until(clock.now_ms + for_ms)

    def gain(read):
        return float(read(clock.totals)) - float(read(first))

    load_wh = 1000 * gain(lambda totals: totals["site"]["load_kwh"])
    watts = load_wh / gain(lambda totals: totals["site"]["hours"]) / len(PHONES)
    delivered = gain(lambda totals: totals["delivered"])
    return watts, gain(lambda totals: totals["delay_ms"]) / max(delivered, 1)


def stop(tasks):
    for task in tasks:
        assert task.cancel(), task.exception()


async def under_load(folder, policy, seed):
    keys = POLICIES[policy] | {"control.policy": policy, "run.seed": int(seed)}
    async with real_cells(folder, keys) as (lab, clock):
        pingers = [Pinger(clock, phone) for phone in PHONES]
        jobs = [send_datagrams(clock, each, PACKETS_PER_S, PACKET_BYTES, seed) for each in PHONES]
        jobs += [each.run(PINGS_PER_S, seed) for each in pingers]
        traffic = [asyncio.create_task(job) for job in jobs]
        await clock.until(clock.now_ms + LEARNING_MS)
        began_ms = clock.now_ms
        watts, wait_ms = await metered(clock, METERING_MS)
        await clock.until(clock.now_ms + BETWEEN_DOWNLOADS_MS)
        sent, answered = np.concatenate([each.times_ms() for each in pingers], axis=1)
        trips = (answered - sent)[(began_ms < sent) & (sent < began_ms + METERING_MS)]
        downloads = []
        for n in range(DOWNLOADS):
            downloads.append(await download_ms(clock, list(PHONES)[n % 2], DOWNLOAD_BYTES))
            await clock.until(clock.now_ms + BETWEEN_DOWNLOADS_MS)
        stop(traffic)
        pace = final_result(lab)["slots_per_second"] / 1000
    return [
        Row("metered watts", watts, "W"),
        Row("wait at the gate", wait_ms, "ms"),
        Row("ping", float(np.nanmean(trips)), "ms"),
        Row("pings lost", 100 * float(np.isnan(trips).mean()), "%"),
        Row("download", mean(downloads), "ms"),
        Row("speed over real time", pace, "times"),
    ]


async def idle(folder):
    async with real_cells(folder, {}) as (_, clock):
        await clock.until(clock.now_ms + 1000)
        real_w, _ = await metered(clock, IDLE_MS)
    states = PowerStates.of(load_scenario(SCENARIO), 0)
    meter = SymbolMeter(Subframe(5), [states])
    stand_in_w = mean(meter.watts(modulate(idle_grid(n, pci=1))[None]).item() for n in range(160))
    return [
        Row("An idle srsENB, metered", real_w, "W"),
        Row('The "lte" signals are off by', 100 * abs(states.signals.at(0).w / real_w - 1), "%", 5),
        Row("The stand-in is off by", 100 * abs(stand_in_w / real_w - 1), "%", at_most=5),
    ]


async def outage(folder, length):
    keys = {"grid.outages": [OUTAGES[length]], "station.west.battery_wh": 4}
    keys |= {"control.policy": "at-once", "site.dispatch": "battery-first"}
    async with real_cells(folder, keys) as (lab, clock):
        pingers = [Pinger(clock, phone) for phone in PHONES]
        pings = [asyncio.create_task(each.run(PINGS_PER_S, seed=1)) for each in pingers]
        back_ms = 600 * int(OUTAGES[length][-2:])
        while clock.now_ms < back_ms + MOST_RETURN_MS:
            await clock.until(clock.now_ms + 1000)
            if (pingers[0].times_ms()[1] > back_ms).any():
                break
        stop(pings)
        dark_ms = 36_000 * final_result(lab)["by_station"]["west"]["dark_hours"]
    (_, west), (east_sent, east) = (each.times_ms() for each in pingers)
    in_dark = ((back_ms - dark_ms + 100 < west) & (west < back_ms)).sum()
    east_lost = np.isnan(east[east_sent < east_sent[-1] - 500]).mean()
    return [
        Row(f"A {length} outage: west is dark for", dark_ms, "ms"),
        Row("Its phone's answers in the dark", int(in_dark), at_most=0),
        Row(
            "It answers again after",
            float(min(west[west > back_ms], default=np.inf)) - back_ms,
            "ms",
        ),
        Row("The other phone's pings lost", 100 * float(east_lost), "%"),
    ]


def measure(folder):
    def trial(*arguments):
        (own := folder / "-".join(map(str, arguments))).mkdir()
        print("srsran:", *arguments, file=sys.stderr)
        return rows_of("benchmarks.srsran", own, *arguments)

    if not is_installed():
        sys.exit("Put srsepc, srsenb and srsue on the PATH.")
    yield from trial("idle")
    runs = {policy: [] for policy in POLICIES}
    for seed in SEEDS:
        for policy, own in runs.items():
            own.append(trial("under_load", policy, seed))
    means = {}
    for policy, own in runs.items():
        for rows in zip(*own, strict=True):
            values, (title, unit) = [row.value for row in rows], (rows[0].measure, rows[0].unit)
            means[policy, title] = mean(values)
            each = ", ".join(f"{value:.3g}" for value in values)
            yield Row(f"{policy}: {title} ({each})", mean(values), unit)
    least_w = min(means[policy, "metered watts"] for policy in ("at-once", "cycle"))
    limit_ms = load_scenario(SCENARIO).cost.delay_limit_ms
    yield Row("cell's wait", means["cell", "wait at the gate"], "ms", at_most=limit_ms)
    yield Row("cell's watts", means["cell", "metered watts"], "W", at_most=least_w)
    slowing = means["cell", "download"] / means["at-once", "download"]
    yield Row("cell's download over at-once's", slowing, "times", at_most=1.5)
    for length in OUTAGES:
        yield from trial("outage", length)


if __name__ == "__main__":
    own_folder, name, *rest = sys.argv[1:]
    trials = {"idle": idle, "under_load": under_load, "outage": outage}
    hand_back(asyncio.run(trials[name](Path(own_folder), *rest)))
