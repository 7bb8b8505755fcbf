"""The best action over phase and backlog, drawn for a terminal."""

from collections.abc import Iterator
from itertools import groupby

from rich.console import Group, RenderableType
from rich.text import Text

from testbed.live.best_actions import best_actions
from testbed.live.client import Keyed

# By an action's first word. Sleep is marked by its depth.
_MARKS = {"idle": ".", "send": "#", "wake": "w"}
_STYLES = {".": "dim", "#": "green", "w": "yellow", "@": "bold reverse"}
_SLEEP_STYLE = "blue"
_LABEL_WIDTH, _COLUMNS_PER_LABEL = 13, 5
_LEGEND = (
    "# send   . idle   1, 2 sleep at that depth   w wake   * a signal   @ now\n"
    "Where it says send, a poor channel or harm to others can still hold it back.\n"
    "With a signal it stays awake, and sends if the channel makes that pay."
)


def draw_phases(view: Keyed) -> RenderableType:
    picture = best_actions(view)
    title = (
        f"{view['user']} at {view['station']}: {view['policy']}'s best action for the whole "
        f"station, after {view['slot']:,} slots"
    )
    facts = (
        f"A waiting packet costs {picture['weight_w']:.3g} W, which leads to a mean delay of "
        f"{picture['planned_delay_ms']:.3g} ms."
    )
    if picture["conserves"]:
        facts += "\nThe station is conserving. `heliocell inspect --station` says why."
    return Group(
        Text(title, "bold"),
        Text(f"Now: {picture['present']}."),
        *map(_choice, picture["choices"]),
        Text(facts),
        *(line for state in picture["states"] for line in _state(state, picture)),
        Text(),
        Text(_LEGEND),
    )


def _choice(choice: Keyed) -> Text:
    verdict = "the best" if choice["is_best"] else f"{choice['above_best']:,.1f} more"
    words = f"  {choice['name']:<12} Q-factor {choice['q_factor']:>11,.1f} watt-slots, {verdict}"
    return Text(words, "bold" if choice["is_best"] else "")


def _state(state: Keyed, picture: Keyed) -> Iterator[Text]:
    """Phases that would be drawn alike share a line."""
    labels = (f"{n:<{_COLUMNS_PER_LABEL - 1}} " for n in picture["backlogs"][::_COLUMNS_PER_LABEL])
    yield Text()
    yield Text(f"{state['name'].capitalize()}, by packets waiting", "bold")
    yield Text(f"{'phase':>{_LABEL_WIDTH - 2}}  {''.join(labels).rstrip()}", "bold cyan")

    def line_of(phase: int) -> tuple[bool, str]:
        marks = [_mark(action) for action in state["best"][phase]]
        if (state["depth"], phase) == (picture["sleep_depth"], picture["phase"]):
            marks[picture["column"]] = "@"
        return phase in picture["signal_phases"], "".join(marks)

    for (has_signal, marks), alike in groupby(range(len(state["best"])), line_of):
        first, *later = alike
        label = f"{first}-{later[-1]}" if later else str(first)
        line = Text().append(f"{label:>{_LABEL_WIDTH - 2}}{'*' if has_signal else ' '} ", "cyan")
        for mark in marks.rstrip():
            line.append(mark, _STYLES.get(mark, _SLEEP_STYLE))
        yield line if marks.strip() else line.append("(it is awake)", "dim")


def _mark(action: str | None) -> str:
    if action is None:
        return " "
    first_word, *_ = words = action.split()
    return _MARKS.get(first_word, words[-1][-1])
