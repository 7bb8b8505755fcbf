"""A station's site controller, where there is no daemon around it."""

from heliocell.control.station.energy.metered_site import MeteredSite
from heliocell.formats.forecasts import read_forecast_file
from heliocell.formats.parsed_files import log
from heliocell.scenario.schema import Scenario


def site_controller(scenario: Scenario, station: int) -> MeteredSite:
    """It reads a forecast file once, and hears no topic."""
    name, site = scenario.stations[station].name, scenario.site_of(station)
    controller = MeteredSite(scenario, station, lambda why: log.warning("%s: %s.", name, why))
    if site.forecast_file:
        controller.forecaster.take(read_forecast_file(site.forecast_file))
    elif site.forecast_topic:
        controller.forecaster.take("is a topic, which only the daemons hear")
    return controller
