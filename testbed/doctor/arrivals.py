"""Checks the files of packets, sun, prices and outages, and draws their mean days."""

from heliocell.formats.forecasts import read_forecast_file
from heliocell.formats.timed.site_clock import Account
from heliocell.formats.traffic import TrafficFile
from heliocell.formats.weather.sun import open_sun
from heliocell.model.arrivals import harvest_timeline, packet_timeline
from heliocell.model.input_files import calendar_cautions, stations_with_different_grids
from heliocell.model.site.grid import Grid
from heliocell.model.site.tariffs import FileTariff
from heliocell.model.trace_files import open_traffic_trace
from heliocell.scenario.schema import Scenario
from testbed.doctor.day_drawing import draw_day
from testbed.doctor.finding import Finding

_PARTS_OF_A_DAY = 48


def check_arrivals(scenario: Scenario, finding: Finding) -> None:
    energy = scenario.energy
    packet_timeline(scenario)
    if isinstance(trace := open_traffic_trace(scenario), TrafficFile):
        _note_file(f"packets: {scenario.traffic.trace}", trace.account, finding)
    else:
        finding.heard.append(f"packets: {scenario.traffic.trace or scenario.traffic.process}")
    harvest_timeline(scenario)
    if not energy.sun:
        finding.heard.append(f"harvest: {energy.trace or energy.process}")
    for name in dict.fromkeys(filter(None, [energy.sun, *(s.sun for s in scenario.stations)])):
        _check_sun(scenario, name, finding)
    if scenario.site:
        finding.heard += dict.fromkeys(calendar_cautions(scenario))
        for b in stations_with_different_grids(scenario):
            own = f" of {scenario.stations[b].name}" if scenario.stations[b].grid else ""
            _check_grid(Grid(scenario, b), own, finding)
        _check_forecasts(scenario, finding)


def _check_sun(scenario: Scenario, name: str, finding: Finding) -> None:
    sun = open_sun(scenario, name)
    report, mean_day = sun.report, sun.mean_day()
    finding.heard += [f"harvest: {name}, {sun.describe()}", *sun.remarks()]
    for doubt in report.doubts:
        finding.fix(doubt)
    own = "" if name == scenario.energy.sun else f" of {name}"
    finding.picture += draw_day(f"The mean day{own}, as a share of full sun:", mean_day, ".0%")
    figures = {
        **{key: getattr(report, key) for key in ("column", "quantity", "unit", "time_zone")},
        "series": report.series or None,
        "sun_hours_per_day": sun.hours_a_day,
        "mean_day": mean_day.round(4).tolist(),
    }
    finding.figures.setdefault("sun", figures)


def _check_grid(grid: Grid, own: str, finding: Finding) -> None:
    tariff, mean_day = grid.tariff, grid.tariff.mean_day(_PARTS_OF_A_DAY)
    finding.heard.append(f"grid{own}: at most {tariff.range.dearest:g} a kWh")
    if isinstance(tariff, FileTariff):
        _note_file(f"prices: {grid.settings.price_file}", tariff.account, finding)
    for path, calendar in grid.outages.files.items():
        _note_file(f"outages: {path}", calendar.account, finding)
    if mean_day.min() < mean_day.max():
        finding.picture += draw_day(f"The mean day's price{own}, for a kWh:", mean_day, ".3g")
    finding.figures.setdefault("prices", {"mean_day": mean_day.round(6).tolist()})


def _check_forecasts(scenario: Scenario, finding: Finding) -> None:
    files = {scenario.site_of(b).forecast_file for b in range(len(scenario.stations))}
    for path in sorted(filter(None, files)):
        if isinstance(forecast := read_forecast_file(path), str):
            finding.fix(f"the forecast {path} {forecast}")
        else:
            finding.heard.append(f"forecast: {path}, from {forecast.service}")


def _note_file(name: str, account: Account, finding: Finding) -> None:
    finding.heard.append(f"{name}, {account}")
    for doubt in dict.fromkeys(account.doubts):
        finding.fix(doubt)
