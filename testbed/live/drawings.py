"""Live views, drawn for a terminal."""

from collections.abc import Iterator

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from heliocell.control.q_history import NEARLY_SETTLED
from heliocell.results.advice import MANY_LATE
from testbed.live.client import Keyed, failed_now
from testbed.live.phase_drawing import draw_phases
from testbed.live.plan_drawing import draw_plan
from testbed.meter_words import live_meter_words

# Viridis, which reads in order under colour blindness.
_RAMP = ((68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37))
_STATE_COLOURS = {"running": "green", "paused": "cyan", "finished": "cyan"}
_STATE_COLOURS |= dict.fromkeys(("unreachable", "failed"), "bold red")


def _table(*titles: str) -> Table:
    return Table(*titles, box=None, header_style="bold cyan", pad_edge=False)


def daemons(statuses: list[Keyed]) -> RenderableType:
    table = _table("Role", "Name", "Address", "PID", "Slot", "State")
    missing: dict[str, list[str]] = {}
    for each in statuses:
        cells = [
            Text("-" if each[key] is None else str(each[key]))
            for key in ("role", "name", "address", "pid", "slot")
        ]
        table.add_row(*cells, Text(each["state"], _STATE_COLOURS.get(each["state"], "yellow")))
        for peer in each["missing"]:
            missing.setdefault(peer, []).append(each["name"])
    lines = [
        Text(f"Missing: {peer}, for {', '.join(names)}", "yellow")
        for peer, names in missing.items()
    ]
    if failed := failed_now(statuses):
        lines.insert(0, Text(f"Made to fail: {', '.join(failed)}", "bold red"))
    lines += [Text(words, "yellow") for words in _what_slows_the_run(statuses)]
    lines += [
        Text(f"{each['name']} is sent to the grid, because {reason}")
        for each in statuses
        if (reason := (each.get("station") or {}).get("why_on_grid"))
    ]
    lines += [
        Text(f"{each['name']} is conserving. {conserving['reason']}")
        for each in statuses
        if (conserving := (each.get("station") or {}).get("conserving"))
    ]
    lines += [
        Text(f"{each['name']}: {live_meter_words(books)}.")
        for each in statuses
        if (books := (each.get("station") or {}).get("books"))
    ]
    return Group(table, *lines)


def _what_slows_the_run(statuses: list[Keyed]) -> Iterator[str]:
    if alone := [each["name"] for each in statuses if each["state"] == "fallback"]:
        yield f"Deciding alone, as the tier above is silent or too late: {', '.join(alone)}"
    for totals in filter(None, (each.get("totals") for each in statuses)):
        late_share = totals["deadline_misses"] / max(totals["station_slots"], 1)
        if late_share > MANY_LATE:
            yield (
                f"{late_share:.0%} of this run's commands have been late. "
                "The emulator's log says what to change."
            )


def q_factors(view: Keyed, width: int) -> RenderableType:
    return draw_phases(view) if view["by_phase"] else heat_map(view, width)


def heat_map(view: Keyed, width: int) -> RenderableType:
    table, units = view["q_factor"], view["battery_units"]
    low, high = min(map(min, table)), max(map(max, table))
    # The queue's effect is far the larger, so it would hide the battery's if both set the shade.
    extra = [[value - full for value, full in zip(row, table[-1], strict=True)] for row in table]
    least, most = min(map(min, extra)), max(map(max, extra))
    label = max(len(str(units[-1])), 7)
    cell = max(len(f"{low:.0f}"), len(f"{high:.0f}"), 3) + 1
    step = -(-len(table[0]) // max((width - label - 1) // cell, 1))
    columns = range(0, len(table[0]), step)
    rows = [Text(f"{'battery':>{label}} " + "".join(f"{q:>{cell}}" for q in columns), "bold cyan")]
    for level in reversed(range(len(table))):
        rows.append(Text().append(f"{units[level]:>{label}} ", "bold cyan"))
        for q in columns:
            is_now = level == view["battery_level"] and q <= view["queue"] < q + step
            digits = f"{table[level][q]:.{1 if max(high, -low) < 10 else 0}f}"
            marked = f">{digits}" if is_now else digits
            rows[-1].append(
                f"{marked:>{cell}}",
                _shade((extra[level][q] - least) / (most - least or 1)),
            )
    title = (
        f"{view['user']} at {view['station']}: {view['policy']}'s Q-factor by queue length, "
        f"after {view['slot']:,} slots"
    )
    facts = (
        f"A lighter colour is further above the full battery's Q-factor, by up to {most:.3g}.\n"
        "Columns are the packets waiting, and > points at the last slot's entry.\n"
        f"Stations on: {', '.join(view['pattern']) or 'none'}. "
        f"Chance of success: {view['success']:.1%}.\n"
        f"Learned arrivals a slot: {view['arrival_rate']:.3f} packets, and "
        f"{view['harvest_rate']:.3f} units of harvest. "
        f"Learning step: {view['step_size']:.3g}.\n{how_settled(view['convergence'])}"
    )
    return Group(Text(title, "bold"), *rows, Text(facts))


def how_settled(convergence: float) -> str:
    verdict = "Nearly settled" if convergence < NEARLY_SETTLED else "Still learning"
    return f"{verdict}: the table is moving by {100 * convergence:.3g}% of its range."


def _shade(share: float) -> str:
    index = min(int(share * (len(_RAMP) - 1)), len(_RAMP) - 2)
    part = share * (len(_RAMP) - 1) - index
    red, green, blue = (
        round(a + part * (b - a)) for a, b in zip(*_RAMP[index : index + 2], strict=True)
    )
    return f"{'black' if share > 0.55 else 'white'} on rgb({red},{green},{blue})"


def explanation(view: Keyed, width: int) -> RenderableType:
    table = _table("User", "Worth if delivered", "Chance of success", "Product")
    for term in view["users"]:
        figures = term["weight"], term["success"], term["weight"] * term["success"]
        table.add_row(Text(term["user"]), *(f"{figure:.3g}" for figure in figures))
    lists = (("Harm to", "harms", ""), ("Interference over noise", "interferers", " dB"))
    lines = [
        Text(
            f"{title}: "
            + ", ".join(f"{each['station']} {each['value']:.3g}{unit}" for each in view[key])
        )
        for title, key, unit in lists
        if view[key]
    ]
    heading = Text(f"{view['station']}, after {view['slot']:,} slots", "bold")
    plan = [Text(), draw_plan(view["plan"])] if view.get("plan") else []
    if why := view.get("why_no_plan"):
        plan = [Text(), Text(f"Its battery plan is not shown. {why}")]
    return Group(heading, Text(view["reason"]), *([table] if view["users"] else []), *lines, *plan)


def schedule(view: Keyed, width: int) -> RenderableType:
    table = _table("", "Value", "Users, with their chance of success")
    for rank, choice in enumerate([view["chosen"], *view["runners_up"]]):
        users = zip(choice["users"], choice["success"], strict=True)
        listed = ", ".join(f"{user} {success:.2f}" for user, success in users) or "nobody"
        table.add_row("runner-up" if rank else "chosen", f"{choice['value']:.4g}", Text(listed))
    how = ", deciding without the BSC" if view["alone"] else ""
    how += ", by prices" if view["by_prices"] else ""
    return Group(Text(f"{view['cluster']}, after {view['slot']:,} slots{how}", "bold"), table)


def pattern(view: Keyed, width: int) -> RenderableType:
    lines = (f"{state.title()}: {', '.join(view[state]) or 'none'}" for state in ("on", "off"))
    return Group(Text(f"The pattern after {view['slot']:,} slots", "bold"), *map(Text, lines))


BY_VIEW = {"User": q_factors, "Explanation": explanation, "Schedule": schedule, "Pattern": pattern}
