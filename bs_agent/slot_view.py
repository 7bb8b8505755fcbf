"""An agent's part of one slot: its station, why it was on or off, and what decided that."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from bs_agent.inspection import explanation, rest_of, station_view
from bs_agent.plan_view import begin_plan_view
from bs_agent.supply import LinkedSupply
from bs_agent.user_view import FillTables, StillSolving, begin_user_view
from heliocell.control.messages import Bid
from heliocell.control.station import what_if
from heliocell.control.station.core import StationCore, StationSnapshot
from heliocell.runtime.appointments import Appointments
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.support.errors import find
from heliocell.wire.refusal import Refusal
from heliocell.wire.v1.inspect_pb2 import (
    DecisionTable,
    PlanView,
    Row,
    SlotRequest,
    SlotView,
    StationRequest,
    Table,
    UserRequest,
    UserView,
)


@dataclass
class _Draft:
    """What was taken in the slot itself, and the slow work that is left for between later ones."""

    view: SlotView
    on_less_off: Iterator[float] | None = None
    finish_plan: Callable[[], Awaitable[PlanView]] | None = None
    has_kept_table: bool = False
    fill_tables: list[FillTables] = field(default_factory=list)


class AgentSlots:
    def __init__(self, daemon: TierDaemon[StationCore], supply: LinkedSupply) -> None:
        self._daemon, self._supply = daemon, supply
        self._appointments = Appointments(daemon.core)
        self._kept_bid: Bid | None = None
        self._kept_tables: list[what_if.QuoteTable] = []  # by user, as they were for that bid
        daemon.core.before_pause = self._keep_tables

    async def view(self, request: SlotRequest) -> SlotView:
        seen = await self._appointments.keep(request, lambda: self._look(request))
        draft, view = seen.value, seen.value.view
        view.was_asked_late = seen.was_asked_late
        if view.HasField("decision"):
            view.decision.has_learned_since = not (seen.is_on_time or draft.has_kept_table)
        if draft.on_less_off:
            await _fill(view.decision.table, draft.on_less_off)
        for fill in draft.fill_tables:
            await fill()
        if draft.finish_plan:
            view.plan.CopyFrom(await draft.finish_plan())
        return view

    def _keep_tables(self) -> None:
        last = self._daemon.core.snapshot()
        if not what_if.why_no_table(last):
            self._kept_bid, users = last.bid, range(len(last.queues))
            self._kept_tables = [what_if.quote_table(last, user) for user in users]

    def _look(self, request: SlotRequest) -> _Draft:
        daemon, last = self._daemon, self._daemon.core.snapshot()
        view = SlotView(
            run=last.run,
            slot=last.bid.slot + 1 if last.bid else 0,
            policy=daemon.policy_name,
            tradeoff=daemon.network.control.tradeoff,
            stations=[station_view(last, self._supply)],
        )
        draft = _Draft(view)
        if request.user and last.bid:
            self._add_decision(draft, last, request.user)
            if request.with_q_factors:
                with suppress(Refusal):  # It has no tables, or none yet.
                    self._add_q_factors(draft, view.q_factors, last, request.user)
            if site := self._supply.controller:
                draft.finish_plan = begin_plan_view(site, daemon.me.name, last)
        return draft

    def _add_decision(self, draft: _Draft, last: StationSnapshot, user_name: str) -> None:
        daemon, decision = self._daemon, draft.view.decision
        own_users = daemon.network.user_names[last.learner.cells.users]
        user = find(user_name, own_users, f"user of {daemon.me.name}")
        decision.basis, decision.made_offer = last.basis, bool(last.bid and last.bid.offer)
        goes_by_prices = last.basis not in ("pattern", "late_pattern")
        if goes_by_prices:
            asked = StationRequest(station=daemon.me.name)
            draft.view.explanation.CopyFrom(explanation(last, daemon.roster, asked))
        if rest := rest_of(last):
            decision.rest.CopyFrom(rest)
        if why_not := what_if.why_no_table(last):
            decision.why_no_table = why_not
            if decision.made_offer:
                try:
                    self._add_q_factors(draft, decision.q_factors, last, user_name)
                except StillSolving as not_yet:
                    decision.why_no_table = str(not_yet)
                except Refusal:  # The policy has no tables.
                    pass
            return
        draft.has_kept_table = last.bid is self._kept_bid
        quotes = (
            self._kept_tables[user] if draft.has_kept_table else what_if.quote_table(last, user)
        )
        decision.table.CopyFrom(_bids(quotes, user_name, daemon.policy.values_best_user))
        if goes_by_prices:
            draft.on_less_off = what_if.on_less_off_at_station(last, quotes)

    def _add_q_factors(
        self, draft: _Draft, view: UserView, last: StationSnapshot, user: str
    ) -> None:
        daemon, asked = self._daemon, UserRequest(user=user)
        draft.fill_tables.append(
            begin_user_view(view, last, daemon.roster, daemon.policy_name, asked)
        )


def _bids(table: what_if.QuoteTable, user: str, by_best_user: bool) -> DecisionTable:
    weights = np.array([[quote.dtx_weights for quote in row] for row in table.quotes])
    return DecisionTable(
        user=user,
        battery_units=table.battery_units,
        queues=table.queues,
        row=table.row,
        column=table.column,
        on_price=[Row(values=[quote.on_price for quote in row]) for row in table.quotes],
        weights=[
            Table(rows=[Row(values=row) for row in of_user])
            for of_user in np.moveaxis(weights, -1, 0).tolist()
        ],
        by_best_user=by_best_user,
    )


async def _fill(table: DecisionTable, on_less_off: Iterator[float]) -> None:
    for _ in table.battery_units:
        row = table.on_less_off.add()
        for _ in table.queues:
            row.values.append(next(on_less_off))
            await asyncio.sleep(0)  # All of them together would take several slots.
