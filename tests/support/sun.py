"""Small sun files, and what the product makes of them."""

from heliocell import load_scenario
from heliocell.formats.weather.sun import open_sun
from heliocell.model.arrivals import harvest_timeline
from tests.support.paths import DATA

EXPORTS = DATA / "sun"
# A clear day's power, by the hour.
WATTS = [0] * 7 + [207, 400, 566, 693, 773, 800, 773, 693, 566, 400, 207] + [0] * 6


def scenario_with(path, **energy):
    keys = {f"energy.{key}": value for key, value in energy.items()}
    return load_scenario(
        "two-stations", {"energy.sun": str(path), "energy.seconds_per_slot": 60} | keys
    )


def harvested(path, minutes=1440, **energy):
    """By two stations, at a minute to the slot."""
    return harvest_timeline(scenario_with(path, **energy)).window(0, minutes).sum()


def sun_of(path, **energy):
    return open_sun(scenario := scenario_with(path, **energy), scenario.energy.sun)
