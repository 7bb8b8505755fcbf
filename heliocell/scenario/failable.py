"""The names of what can be made to fail: daemons, the links between them, and stations' grids."""

from heliocell.scenario.sections import ScenarioSections
from heliocell.support.errors import InputError, NotFound, suggest

_MOST_LISTED = 30


def link_name(one: str, other: str) -> str:
    """From two daemons' labels, such as "agent bs0" and "bsc"."""
    return "link " + "-".join(map(_own_name, sorted([one, other])))


def grid_name(station: str) -> str:
    return f"grid {station}"


def daemon_labels(scenario: ScenarioSections) -> list[str]:
    agents = (f"agent {station.name}" for station in scenario.stations)
    return ["bsc", *(f"cm {name}" for name in scenario.clusters), *agents]


def failable_names(scenario: ScenarioSections) -> list[str]:
    stations = enumerate(scenario.stations)
    grids = [grid_name(each.name) for b, each in stations if not _why_grid_cannot_fail(scenario, b)]
    return [*daemon_labels(scenario), *(link_name(*ends) for ends in _links(scenario)), *grids]


def find_failable(name: str, scenario: ScenarioSections) -> str:
    """Its name in `failable_names`. A daemon's role may be left out, and a link turned round."""
    if name in (names := failable_names(scenario)):
        return name
    meant = [label for label in daemon_labels(scenario) if _own_name(label) == name]
    meant += [
        link_name(one, other)
        for one, other in _links(scenario)
        if name == f"link {_own_name(other)}-{_own_name(one)}"
    ]
    if len(meant) == 1:
        return meant[0]
    for b, station in enumerate(scenario.stations):
        if name == grid_name(station.name):
            raise InputError(f"{station.name} {_why_grid_cannot_fail(scenario, b)}.")
    if len(names) <= _MOST_LISTED:
        remedy = f"Choose from: {', '.join(names)}."
    else:
        remedy = f"{suggest(name, names)} `heliocell control fail --list` has every name."
    raise NotFound(f"There is no daemon, link or grid {name!r} to fail or restore. {remedy}")


def _links(scenario: ScenarioSections) -> list[tuple[str, str]]:
    links = [("bsc", f"cm {name}") for name in scenario.clusters]
    links += [(f"agent {each.name}", f"cm {each.cluster}") for each in scenario.stations]
    if scenario.control.loop == "cluster":
        links += [(f"agent {each.name}", "bsc") for each in scenario.stations]
    return links


def _why_grid_cannot_fail(scenario: ScenarioSections, station: int) -> str | None:
    if scenario.stations[station].telemetry:
        return "has a real battery, so its grid is real too. Switch that off yourself"
    if scenario.deployment.own_radio:
        return "has a radio of your own, and only the emulator's grids can be made to fail"
    return None if scenario.grid_of(station).connected else "has no grid to lose"


def _own_name(label: str) -> str:
    return label.partition(" ")[2] or label
