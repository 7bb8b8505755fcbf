"""The layout of a sun file that is in no published format, such as a logger's export."""

import math
import re
from dataclasses import replace
from functools import partial

from heliocell.formats.tables import Table
from heliocell.formats.timed.finding import find_layout
from heliocell.formats.timed.header import Header, find_header
from heliocell.formats.timed.layout import TimedLayout, Wanted
from heliocell.formats.timed.timestamps import parse_stamps
from heliocell.formats.weather.layout import SunLayout
from heliocell.formats.weather.titles import sunniest
from heliocell.scenario.settings.physics import Energy

# Open-Meteo's, whose readings are means of the period before, unless they end in _instant.
_OPEN_METEO_MEAN = re.compile(r"(shortwave_radiation|global_tilted_irradiance)(?!_instant)")
_IF_UNTIMED = (
    "is not TMY3, EPW, NSRDB or PVGIS, and has no row with a time of day and a power. "
    "Write rows such as 2024-06-21 13:00,85.5, and not daily totals."
)


def sun_wanted(energy: Energy) -> Wanted:
    likeliest = partial(sunniest, prefers_power=bool(energy.panel_w))
    knows_zone = energy.zone.offset_h is not None
    return Wanted("energy", energy, "the sun's", _IF_UNTIMED, likeliest, knows_zone)


def logger_layout(table: Table, energy: Energy) -> SunLayout:
    header = find_header(table, _IF_UNTIMED)
    layout, preamble = find_layout(header, sun_wanted(energy)), header.preamble
    if _OPEN_METEO_MEAN.match(layout.title):
        layout = replace(layout, stamp="end")
    local_zone_h = None
    if layout.zone_h and layout.zone_h % 1 and _has_open_meteos_whole_hours(header, layout):
        layout, local_zone_h = replace(layout, zone_h=math.trunc(layout.zone_h)), layout.zone_h
    return SunLayout(
        **vars(layout),
        local_zone_h=local_zone_h,
        format="a logger's table",
        remark=preamble.line_with(rf"^(\d+\. )?{re.escape(layout.title)}\W"),
        on_change=bool(re.search("last_(changed|updated)", layout.time_title)),
        latitude=preamble.degrees("latitude"),
        longitude=preamble.degrees("longitude"),
        is_typical_year="if the years jump" if preamble.says("typical") else False,
    )


def _has_open_meteos_whole_hours(header: Header, layout: TimedLayout) -> bool:
    """It labels hours as if the zone had no minutes, so India's 12:00 is really 12:30."""
    clocks_s = parse_stamps(header.cells(layout.times.all[0]))["clock_s"]
    return bool(header.preamble.value("utc_offset_seconds")) and not (clocks_s % 3600).any()
