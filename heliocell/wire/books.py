"""A real site's books as protobuf, and back."""

import math
from typing import Any

from heliocell.model.site.measured import BooksReport, MeasuredTotals
from heliocell.wire.v1.inspect_pb2 import SiteBooks

_LATEST_UNIX_S, _MOST_OFFSET_S = 1e10, 86_400


def write_books(report: BooksReport) -> SiteBooks:
    fields = report._asdict()
    return SiteBooks(**fields.pop("totals")._asdict(), **fields)


def read_books(data: bytes) -> BooksReport:
    """Raises `DecodeError` or `ValueError` for books that cannot be used."""
    message = SiteBooks.FromString(data)
    given: dict[str, Any] = {field.name: value for field, value in message.ListFields()}
    is_dated = 0 <= message.unix_s < _LATEST_UNIX_S and abs(message.utc_offset_s) < _MOST_OFFSET_S
    if not (is_dated and all(map(math.isfinite, given.values()))):
        raise ValueError("a site's books hold NaN, infinity or an impossible time")
    fields: dict[str, Any] = {name: getattr(message, name, None) for name in BooksReport._fields}
    fields["totals"] = MeasuredTotals(*(getattr(message, name) for name in MeasuredTotals._fields))
    fields |= {name: given.get(name) for name in ("stored_wh", "soc_percent")}
    return BooksReport(**fields)
