"""Train a small controller in the Gymnasium environment, and then run it as a policy.

python learned.py
heliocell compare lab4 --policy learned.py:Learned,learned.py:Untrained,cell,paper
heliocell run lab4 --policy learned.py:Learned

The controller has a threshold for each level of battery. A station is on if more packets than
that wait for it. The thresholds are saved beside this file, where every daemon can find them.
"""

from pathlib import Path

import numpy as np

from heliocell import Agent, Pattern, Policy, Report

SAVED = Path(__file__).resolve().with_name("learned.txt")
LEVELS = 5  # A battery of 0, 1, 2, 3, or 4 and more units.
ROUNDS, CANDIDATES, KEPT, SLOTS = 6, 12, 3, 1000
FIRST_TRAINING_SEED = 1000  # `compare` starts at seed 1, so it meets draws that training never saw.


def threshold_at(thresholds, battery):
    """Each station's threshold, in packets."""
    return thresholds[np.minimum(battery, LEVELS - 1)]


def is_on(threshold, queues, station_of):
    """The pattern. `station_of` has each user's station."""
    return np.bincount(station_of, weights=queues) > threshold


# The controller as a policy: agents report their thresholds and queues, and the BSC compares them.


class ThresholdAgent(Agent):
    def __init__(self, cells, thresholds):
        super().__init__(cells)
        self.thresholds = thresholds

    def report(self, battery, queues):
        threshold = threshold_at(self.thresholds, battery)
        return Report(on_price=threshold, dtx_weight=queues, schedule_weight=queues)


class ThresholdBsc:
    def __init__(self, network):
        self.station_of = network.station_of

    def choose(self, slot, report):
        on = is_on(report.on_price, report.dtx_weight, self.station_of)
        return Pattern(on, toll=np.zeros(len(self.station_of)))


class Untrained(Policy):
    """With thresholds of 0, a station sends whenever it has a packet."""

    beams = "slnr"
    thresholds = np.zeros(LEVELS)

    def agent(self, cells):
        return ThresholdAgent(cells, self.thresholds)

    def bsc(self, network):
        return ThresholdBsc(network)


class Learned(Untrained):
    def __init__(self):
        if not SAVED.exists():
            raise FileNotFoundError(f"{SAVED} is missing. To train, run: python {__file__}")
        self.thresholds = np.loadtxt(SAVED)


# The controller in the environment.


def make_environment(slots):
    # These are imported here, so that the daemons' hosts need no Gymnasium.
    import gymnasium

    import heliocell.gym  # noqa: F401 (it registers the environment)

    # Like the policy above, `maxweight` picks users by their queues, and has SLNR beams.
    return gymnasium.make("heliocell/Network-v0", scenario="lab4", policy="maxweight", slots=slots)


def episode_cost(env, thresholds, seed):
    station_of = env.unwrapped.station_of
    seen, _ = env.reset(seed=seed)
    rewards, is_over = [], False
    while not is_over:
        action = is_on(threshold_at(thresholds, seen["battery"]), seen["queues"], station_of)
        seen, reward, _, is_over, _ = env.step(action)
        rewards.append(reward)
    return -np.mean(rewards)


def train():
    """The cross-entropy method: draw candidates, keep the best, and draw again around those."""
    env, rng = make_environment(SLOTS), np.random.default_rng(0)
    mean, spread = Untrained.thresholds, np.full(LEVELS, 4.0)
    for number in range(1, ROUNDS + 1):
        candidates = rng.normal(mean, spread, (CANDIDATES, LEVELS)).clip(min=0)
        # All meet the same draws, so luck does not rank them.
        costs = [episode_cost(env, each, FIRST_TRAINING_SEED + number) for each in candidates]
        best = candidates[np.argsort(costs, kind="stable")[:KEPT]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.3  # The 0.3 keeps it exploring.
        progress = f"Round {number} of {ROUNDS}: mean cost {np.mean(costs):.2f}"
        print(f"{progress}, thresholds {mean.round(1)}", flush=True)
    np.savetxt(SAVED, mean)
    print(f"Saved {SAVED}")


if __name__ == "__main__":
    train()
