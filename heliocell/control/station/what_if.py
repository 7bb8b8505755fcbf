"""What a station would have done in its last slot, with another charge or another queue.

This is for inspection, and changes nothing. The quantity that decides is

    Q(on) - Q(off) = price + harm - worth

and the station is on where that is below 0. All else is held as it was in that slot.
"""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heliocell.control.interfaces import Quote
from heliocell.control.messages import Bid
from heliocell.control.prices import chance_within
from heliocell.control.station.core import StationSnapshot
from heliocell.control.station.value.battery_levels import level_units
from heliocell.support.arrays import Floats

# A table has every queue length up to this one, and a few longer ones up to a full buffer.
_EVERY_LENGTH_UP_TO, _LONGER_LENGTHS = 15, 8


class QuoteTable(NamedTuple):
    """A station's bid at each charge, and at each length of one user's queue."""

    battery_units: list[int]
    queues: list[int]
    row: int  # These two say where the station was.
    column: int
    quotes: list[list[Quote]]  # [charge][length]


def why_no_table(last: StationSnapshot) -> str | None:
    """A sentence, if bids over battery and queue are not what turns this station on."""
    if last.sending.is_pattern_fixed:
        return (
            "Random DTX, control.patterns or control.dtx_period has a say in whether this station "
            "is on, so its own battery and queue do not settle that."
        )
    if not last.sending.link.has_table_of_bids:
        return (
            "With several rates, a site in watts, a delay limit or a rule for waiting, a station "
            "decides by more than its battery and queues, so there is no table of Q(on) − Q(off) "
            "over those."
        )
    if not last.learner.may_be_asked_what_if:
        return "A policy of your own is not asked what it would bid, as asking might change it."
    return None


def quote_table(last: StationSnapshot, user: int) -> QuoteTable:
    """`user` is counted within the station. Where the station was, it has the very bid made."""
    assert last.bid is not None
    cells, queues = last.learner.cells, last.queues.tolist()
    charge = max(last.charge.level, 0)
    units = level_units(cells.network.battery.item(cells.stations.start))
    lengths = _queue_lengths(cells.network.buffer, queues[user])
    quotes = [
        [last.learner.quote(level, [*queues[:user], n, *queues[user + 1 :]]) for n in lengths]
        for level in units.tolist()
    ]
    row, column = int(np.abs(units - charge).argmin()), lengths.index(queues[user])
    quotes[row][column] = Quote(last.bid.on_price, last.bid.dtx_weights, last.bid.schedule_weights)
    return QuoteTable(units.tolist(), lengths, row, column, quotes)


def on_less_off_at_bsc(
    on_price: Floats, weights: Floats, success: Sequence[float], harm: float, by_best_user: bool
) -> Floats:
    """What turning the station on adds to the BSC's objective, with the others as they were.

    `weights` are [users, charge, length]. `success` and `harm` are from the BSC's explanation.
    """
    gains = weights.clip(min=0) * np.array(success)[:, None, None]
    worth: Floats = gains.max(axis=0) if by_best_user else gains.sum(axis=0)
    return on_price + harm - worth


def on_less_off_at_station(last: StationSnapshot, table: QuoteTable) -> Iterator[float]:
    """The same for a station that decides by itself, on that slot's channel and prices.

    It yields row after row. The work is done as it is read, which may be slots later.
    """
    assert last.bid is not None
    judge = _judge_of(last, last.bid)
    return (judge(quote) for row in table.quotes for quote in row)


def _judge_of(last: StationSnapshot, bid: Bid) -> Callable[[Quote], float]:
    sending, csi = copy.copy(last.sending), bid.csi  # A copy keeps this slot's policy.
    options, prices = sending.options, sending.prices_for(bid)
    thresholds = bid.thresholds or options.thresholds
    assert csi is not None

    def on_less_off(quote: Quote) -> float:
        weights = sending.weights(bid._replace(**quote._asdict()))
        worthwhile = [(user, weight) for user, weight in enumerate(weights) if weight > 0]
        price = max(quote.on_price, 0.0)
        if (best := options.best(worthwhile, csi, prices, thresholds=thresholds)) is None:
            return price
        most_interference = options.signal(best, csi) / thresholds[best.user] - 1
        success = chance_within(prices.interference[best.user], most_interference)
        worth = weights[best.user] * success
        return price + options.appraise(best, csi, prices).harm - worth

    return on_less_off


def _queue_lengths(buffer: int, present: int) -> list[int]:
    short = min(buffer, _EVERY_LENGTH_UP_TO)
    longer = np.geomspace(short, buffer, _LONGER_LENGTHS + 1).round().astype(int)
    return sorted({*range(short + 1), *longer.tolist(), present})
