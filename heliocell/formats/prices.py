"""Reads a file of prices, as markets and suppliers export them."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from heliocell.formats.number_columns import OTHER_MARK, is_currency, is_number
from heliocell.formats.timed.finding import find_layout
from heliocell.formats.timed.header import Header, find_header
from heliocell.formats.timed.layout import Wanted
from heliocell.formats.timed.reading import TimedRows, open_table, read_timed
from heliocell.formats.timed.site_clock import Account, Intervals, intervals_of
from heliocell.formats.timed.timestamps import StampKind
from heliocell.scenario.settings.grid import GridSettings, PriceUnit
from heliocell.support.arrays import Floats
from heliocell.support.errors import InputError
from heliocell.support.site_zone import SiteZone

MAX_PRICE_FILE_MB = 64

_PER_KWH: dict[PriceUnit, float] = {"kWh": 1, "MWh": 0.001, "ct/kWh": 0.01}
_UNIT_WORDS = {"kWh": "for a kWh", "MWh": "for a MWh", "ct/kWh": "in cents for a kWh"}
_PER = r"\.?[ _]?(/|per[ _]?)"
_CENT_WORDS = r"(?<![a-z])((euro)?cents?|pence|ct)(?![a-z])|¢"
# These count only before a "per". The last is as in GBp and EURc.
_CENT_SIGNS = (
    r"(p|c|cts?|snt)(€|eur)?|[oöø\ufffd]re|rp|sen|fils|paise|kobo|gr|gbx|(?-i:[A-Z]{2,3}[pc])"
)
# By precedence. None is for a unit that is not read, or may be two things: "Rp./kWh" is Swiss
# cents, but "Rp/kWh" may be rupiahs.
_UNITS: dict[str, PriceUnit | None] = {
    rf"(?<![a-z])rp ?/|{_PER} ?(g?wh|\d+ ?kwh|[km]w(?![ -]?h))": None,
    r"(?<![a-z])(per|eur|usd|gbp)?mw[ -]?h": "MWh",
    rf"{_CENT_WORDS}|(?<![a-z])({_CENT_SIGNS}){_PER}": "ct/kWh",
    rf"({_PER}|_) ?kw[ -]?h|^kwh$": "kWh",
}
_PRICE = re.compile(
    r"pri[csxj]|pre[iczç]|cen[ay]|hinta|tarif|(?<![a-z])(rate|rrp|lb?mp|hoep|mcp|value)(?![a-z])"
    rf"|{_PER} ?[km]w[ -]?h",
    re.IGNORECASE,
)
_NO_PRICE = re.compile(
    r"volume|demand|consum|usage|verbrauch|^(energy)?[\W_]*kwh\W*$", re.IGNORECASE
)
_NOT_PAID = re.compile(r"loss|congestion|export|sell|feed|einspeis", re.IGNORECASE)
# In euros, dollars or pounds, no kWh usually costs more than this, and no MWh less than the second.
_DEAREST_USUAL_KWH, _CHEAPEST_USUAL_MWH = 3, 10
_IF_UNTIMED = "has no row with a time and a price. Write rows such as 2024-06-21 13:00,0.25."
_SET_UNIT = 'Set grid.unit to "kWh", "MWh" or "ct/kWh"'


class PriceFile(NamedTuple):
    prices: Intervals  # for a kWh
    account: Account


def read_prices(path: Path, grid: GridSettings, zone: SiteZone) -> PriceFile:
    wanted = Wanted("grid", grid, "the price", _IF_UNTIMED, _likeliest, zone.offset_h is not None)
    table = open_table(path, MAX_PRICE_FILE_MB)
    header = find_header(table, _IF_UNTIMED)
    rows, account = read_timed(table, find_layout(header, wanted), wanted), Account()
    if (rows.columns.stamps["kind"] == StampKind.CLOCK_ONLY).all():
        remedy = 'For a daily tariff, write a table: { "07:00" = 0.25 }'
        raise InputError(f"{path}: has no dates. {remedy}.")
    prices = intervals_of(rows, _per_kwh(rows, header, grid, account), zone, account)
    lowest, highest = prices.values.min(), prices.values.max()
    account.clauses += [prices.span(zone), f"{lowest:.4g} to {highest:.4g} a kWh"]
    if gaps := prices.gaps(zone):
        account.doubts.append(f"it has no prices for {gaps}. The price before a gap holds in it")
    return PriceFile(prices, account)


def _likeliest(titles: list[str]) -> list[int]:
    places = [n for n, title in enumerate(titles) if not _NO_PRICE.search(title)]
    if len(titles) == 1:
        return places
    return [n for n in places if _PRICE.search(titles[n]) and not _NOT_PAID.search(titles[n])]


def _per_kwh(rows: TimedRows, header: Header, grid: GridSettings, account: Account) -> Floats:
    """The key's unit goes first, then a row's own, the title's, and that of the lines above."""
    column = rows.layout.columns[0]
    by_row = {} if grid.unit else rows.units(column)
    of_rows = {name: unit for name in by_row if (unit := _unit_in(name, rows))}
    for name in by_row.keys() - of_rows.keys():
        if not is_currency(name):
            raise rows.columns.error(by_row[name], f"is in {name}. {_SET_UNIT}.", column)
    stated = (_unit_in(text, rows) for text in (rows.layout.title, rows.series, header.preamble))
    unit = grid.unit or next(iter(of_rows.values()), None) or next(filter(None, stated), None)
    values = rows.values(column, _likely_decimal_mark(rows, unit, account))
    scales = np.full(len(values), _PER_KWH[unit or "kWh"])
    for name, own in of_rows.items():
        scales[by_row[name]] = _PER_KWH[own]
    words = _UNIT_WORDS[unit] if unit else "in no stated unit, so for a kWh"
    account.clauses.append(f"{rows.name} is a price {words}")
    if unit is None:
        _doubt_the_unit(rows, header, values, account)
    per_kwh: Floats = values * scales
    return per_kwh


def _unit_in(text: object, rows: TimedRows) -> PriceUnit | None:
    pattern = next((each for each in _UNITS if re.search(each, str(text), re.IGNORECASE)), None)
    if pattern and not _UNITS[pattern]:
        raise InputError(
            f"{rows.columns.table.path}: the unit of {rows.name} is unclear. {_SET_UNIT}."
        )
    return _UNITS[pattern] if pattern else None


def _doubt_the_unit(rows: TimedRows, header: Header, values: Floats, account: Account) -> None:
    """A user's own list of prices is for a kWh, whatever the money. A market's table seldom is."""
    if (usual := _usual_size(values)) <= _DEAREST_USUAL_KWH:
        return
    problem = f"states no unit, and {usual:.4g} may be for a kWh or a MWh, or be cents"
    if sum(map(is_number, header.data[0].cells)) > 1:
        raise InputError(f"{rows.columns.table.path}: {rows.name} {problem}. {_SET_UNIT}.")
    account.doubts.append(f"it {problem}. It is taken to be for a kWh. {_SET_UNIT}")


def _likely_decimal_mark(rows: TimedRows, unit: PriceUnit | None, account: Account) -> str | None:
    """Where every number is like 2,000, its size as a price may show what it means."""
    column = rows.layout.columns[0]
    if rows.wanted.keys.decimal_mark or not (mark := rows.columns.unclear_mark(column)):
        return None
    if unit == "MWh" and _usual_size(rows.columns.numbers[column].values) < _CHEAPEST_USUAL_MWH:
        likely = OTHER_MARK[mark]
    elif rows.columns.table.delimiter != "," or unit == "ct/kWh":
        likely = mark
    else:
        return None
    meaning = "a decimal" if likely == mark else "thousands"
    remedy = f'If not, set grid.decimal_mark = "{OTHER_MARK[likely]}"'
    account.doubts.append(f"a number like 2{mark}000 is taken for {meaning}. {remedy}")
    return likely


def _usual_size(values: Floats) -> float:
    sizes = np.abs(values[~np.isnan(values)])
    return float(np.median(sizes)) if len(sizes) else 0.0
