"""The srsENBs and srsUEs that a scenario calls for, and their ports."""

from typing import NamedTuple

from heliocell.scenario.schema import Scenario


class RadioProgram(NamedTuple):
    kind: str  # "srsENB" or "srsUE"
    name: str  # its station's, or its user's
    tx_port: int  # It listens there, and we ask for what it sends.
    rx_port: int  # We listen there, and it asks for what it hears.

    @property
    def label(self) -> str:
        return f"{self.name}'s {self.kind}"


def radio_programs(scenario: Scenario) -> list[RadioProgram]:
    """The cells in the stations' order, and then the phones in the users'."""
    named = [("srsENB", station.name) for station in scenario.stations]
    named += [("srsUE", user.name) for user in scenario.users]
    first = scenario.radio.air_port
    return [
        RadioProgram(kind=kind, name=name, tx_port=first + 2 * n, rx_port=first + 2 * n + 1)
        for n, (kind, name) in enumerate(named)
    ]
