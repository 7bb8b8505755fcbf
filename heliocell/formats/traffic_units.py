"""The units of traffic, as exports write them."""

import re
from typing import NamedTuple

_UNIT = re.compile(
    r"(?<![a-z])(?P<prefix>kilo|mega|giga|tera|[kmgt]i?)?[ -]?"
    r"(?P<base>bytes?|octets?|bits?|b|packets?|pkts?|p(?=ps))"
    r"(?P<rate>ps|[/_ ]?(per[_ ]?)?s(ec(ond)?)?)?(?![a-z])",
    re.IGNORECASE,
)


class TrafficSize(NamedTuple):
    name: str
    size: float  # in bytes, or in packets
    is_packets: bool
    is_rate: bool  # It is for a second, and not for an interval.


def traffic_unit_in(text: str) -> TrafficSize | None:
    """The last one, as a unit follows a name. "Mb" alone may be bits or bytes, so it is none."""
    spaced = re.sub(r"(?<=[a-z])(?=Bytes|Octets|Packets|Pkts)(?<!ilo)(?<!ega)(?<!iga)", " ", text)
    for found in reversed(list(_UNIT.finditer(spaced))):
        prefix, base, is_rate = found["prefix"] or "", found["base"], bool(found["rate"])
        is_bits = base.casefold().startswith("bit")
        if base in "bB":
            is_shouted = found[0].isupper() and (found["rate"] or "").startswith("P")  # MBPS
            if not is_rate and (not prefix or (base == "b" and prefix.isupper())):
                continue
            is_bits = is_rate and (base == "b" or is_shouted)
        power = " kmgt".index(prefix[:1].casefold() or " ")
        size = (1024 if prefix[1:].casefold() == "i" else 1000) ** power / (8 if is_bits else 1)
        return TrafficSize(found[0].strip(" -"), size, base[0] in "pP", is_rate)
    return None
