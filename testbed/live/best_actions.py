"""Reads the best actions off Q-factors by phase, for the terminal and the dashboard to draw."""

import numpy as np

from heliocell.model.commands import AWAKE
from testbed.live.client import Keyed


def best_actions(view: Keyed) -> Keyed:
    """From a `UserView`. It has a picture for each power state, and the present state's choices."""
    by_phase = view["by_phase"]
    by_depth: dict[int, list[Keyed]] = {}
    for action in view["actions"] + by_phase["sleeping_actions"]:
        by_depth.setdefault(action["from_depth"], []).append(action)
    rest = {key: value for key, value in by_phase.items() if key != "sleeping_actions"}
    return rest | {
        "states": [_state(depth, actions, by_phase) for depth, actions in by_depth.items()],
        "present": _present_in_words(by_phase, period=len(view["q_factor"])),
        "choices": _choices(by_depth.get(by_phase["sleep_depth"], []), by_phase),
    }


def _state(depth: int, actions: list[Keyed], by_phase: Keyed) -> Keyed:
    """`best` is [phase][column]. It is None where the station cannot be in this state."""
    q_factors = np.array([action["q_factor"] for action in actions])
    best = np.array([action["name"] for action in actions], object)[q_factors.argmin(axis=0)]
    if depth != AWAKE:
        best[by_phase["signal_phases"]] = None
    return {"depth": depth, "name": _state_name(depth), "best": best.tolist()}


def _state_name(depth: int) -> str:
    return "awake" if depth == AWAKE else f"asleep at depth {depth}"


def _present_in_words(by_phase: Keyed, period: int) -> str:
    signal = ", with a signal" if by_phase["in_signal_slot"] else ""
    packets = f"{by_phase['backlog']:,} packet{'' if by_phase['backlog'] == 1 else 's'}"
    state = _state_name(by_phase["sleep_depth"])
    return f"phase {by_phase['phase']} of {period}{signal}, {state}, {packets} waiting"


def _choices(actions: list[Keyed], by_phase: Keyed) -> list[Keyed]:
    """Those of the actions that the station had in its last slot."""
    phase, column = by_phase["phase"], by_phase["column"]

    def is_open(action: Keyed) -> bool:
        if action["name"] == "send":
            return bool(by_phase["backlog"])
        is_barred = by_phase["in_signal_slot"] and action["name"].startswith("sleep")
        return action["is_allowed"][phase] and not is_barred

    q_factors = {each["name"]: each["q_factor"][phase][column] for each in actions if is_open(each)}
    best = min(q_factors, key=q_factors.__getitem__, default="")
    return [
        {"name": name, "q_factor": q, "above_best": q - q_factors[best], "is_best": name == best}
        for name, q in q_factors.items()
    ]
