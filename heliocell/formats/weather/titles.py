"""What a column's title says of its readings: their unit, their quantity, whether they are sun."""

import re
from typing import NamedTuple

from heliocell.scenario.settings.physics import SunQuantity


class Unit(NamedTuple):
    name: str
    scale: float  # into W, Wh, W/m² or Wh/m²
    is_energy: bool
    is_per_area: bool

    def measures_as(self, other: "Unit") -> bool:
        return (self.is_energy, self.is_per_area) == (other.is_energy, other.is_per_area)


UNITS = {
    unit.name: unit
    for unit in (
        Unit("W", 1, False, False),
        Unit("kW", 1e3, False, False),
        Unit("mW", 1e-3, False, False),
        Unit("MW", 1e6, False, False),
        Unit("Wh", 1, True, False),
        Unit("kWh", 1e3, True, False),
        Unit("MWh", 1e6, True, False),
        Unit("W/m2", 1, False, True),
        Unit("kW/m2", 1e3, False, True),
        Unit("Wh/m2", 1, True, True),
        Unit("kWh/m2", 1e3, True, True),
        Unit("J/m2", 1 / 3600, True, True),
        Unit("kJ/m2", 1e3 / 3600, True, True),
        Unit("MJ/m2", 1e6 / 3600, True, True),
        Unit("J/cm2", 1e4 / 3600, True, True),
    )
}


def _words(pattern: str) -> re.Pattern[str]:
    """`<` and `>` stand for a word's edges. Digits and underscores end a word too."""
    edged = pattern.replace("<", "(?<![a-z])").replace(">", "(?![a-z])")
    return re.compile(edged, re.IGNORECASE)


_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>[km]|kilo)?(?P<base>w(?:atts?)?[- ]?h(?:r|ours?)?|w(?:atts?)?|j)"
    r"(?:[/_ .]?(?:per[_ ])?(?P<area>c?m)(?:\^?-?[2²\ufffd]|\*\*-?2|⁻²)|(?![a-z]))",
    re.IGNORECASE,
)
_GLOBAL = _words(r"<ghi>|global.?hor|globhor|<g\(h\)|short.?wave|allsky_sfc_sw_dwn|<ssrd>")
_IRRADIANCE = _words(
    r"irradia|radiation|solar.?rad|<(rad|irr|gti|poa|dni|dhi)>|insolation|strahlung|pyrano|glob(al|inc|eff)"
)
_SOLAR = _words(r"<p?pv|solar|panel|harvest|produc|generat|yield|ertrag")
_POWER = _words(r"power|leistung|<(p_?[ad]c|ppv)>")
_ENERGY = _words(r"energ|yield|ertrag")
_COUNTER = _words(r"total|today|daily|cumul|counter|lifetime|gesamt")
# A part of the sun, a model of it, or a statistic other than its mean.
_UNLIKELY_SUN = _words(
    r"<(dni|dhi|bhi|bni|etrn?|toa|uv|net|max|maximum|hi|high|min|minimum|std)>|direct|diff|beam"
    r"|clear|clrsky|terrestrial|reflect|long.?wave|forecast|production_now|export|feed|self.?use"
)
_OTHER = _words(
    r"load|grid|batt|consum|volt(?!aic)|temp|<(v|a|soc)>|<vpv|<ipv|current(?!.{0,4}power)"
    r"|reactive|apparent|factor|zenith|azimuth|elevation|angle|uncert|flag"
)
_FOREIGN_UNIT = _words(r"<(k?lux|lx|ly|langleys?|[µu]mol|cal|btu)>")


def unit_in(text: str) -> Unit | None:
    """The last one, as a unit follows a name."""
    for found in reversed(list(_UNIT.finditer(text))):
        prefix, base = found["prefix"] or "", found["base"].casefold()
        name = "J" if base == "j" else "Wh" if "h" in base else "W"
        area = found["area"] or ("m" if name == "J" else "")  # Only irradiation comes in joules.
        name += f"/{area.lower()}2" if area else ""
        if prefix.casefold().startswith("k"):
            prefix = "k"
        elif name != "W":  # Only watts come in milli.
            prefix = prefix.upper()
        if (unit := UNITS.get(prefix + name)) and (prefix or name[0] != "J" or found["area"]):
            return unit
    return None


def is_irradiance(text: str) -> bool:
    unit = unit_in(text)
    return unit.is_per_area if unit else bool(_GLOBAL.search(text) or _IRRADIANCE.search(text))


def is_horizontal(text: str) -> bool:
    return bool(_GLOBAL.search(text))


def quantity_in(text: str) -> SunQuantity | None:
    """ "energy" stands for a counter too. Only the readings can tell them apart."""
    if unit := unit_in(text):
        return "energy" if unit.is_energy else "irradiance" if unit.is_per_area else "power"
    if is_irradiance(text):
        return "irradiance"
    return "power" if _POWER.search(text) else "energy" if _ENERGY.search(text) else None


def hints_at_counter(text: str) -> bool:
    return bool(_COUNTER.search(text))


def foreign_unit_in(text: str) -> str | None:
    found = _FOREIGN_UNIT.search(text)
    return found[0] if found else None


def is_unlikely_sun(text: str) -> bool:
    return bool(_UNLIKELY_SUN.search(text))


def is_something_else(text: str) -> bool:
    return bool(_OTHER.search(text))


def sunniest(titles: list[str], prefers_power: bool) -> list[int]:
    """The indices of the titles that best promise the sun. One, if the choice is clear."""
    ranks = {n: _rank(title) for n, title in enumerate(titles) if not is_something_else(title)}
    if len(titles) > 1:
        ranks = {
            n: rank for n, rank in ranks.items() if any(rank) and not is_unlikely_sun(titles[n])
        }
    if prefers_power:
        ranks = {n: rank for n, rank in ranks.items() if not is_irradiance(titles[n])} or ranks
    return [n for n, rank in ranks.items() if rank == max(ranks.values())]


def _rank(title: str) -> tuple[bool, ...]:
    quantity, is_solar = quantity_in(title), bool(_SOLAR.search(title))
    return (
        is_irradiance(title),
        bool(_GLOBAL.search(title)),
        quantity != "energy" and is_solar,
        quantity in ("power", "irradiance"),
        is_solar,
        quantity is not None,
    )
