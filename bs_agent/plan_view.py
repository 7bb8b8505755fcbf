"""What an agent shows of its site's plan."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from functools import partial

from bs_agent.conserving import conserving_view
from heliocell.control.station.core import StationSnapshot
from heliocell.control.station.energy.site import PlannedStep, SiteController
from heliocell.scenario.settings.grid import HOURS_A_WEEK
from heliocell.wire.v1.inspect_pb2 import PlanStep, PlanView


async def plan_view(site: SiteController, station: str, last: StationSnapshot) -> PlanView:
    finish = begin_plan_view(site, station, last)
    return await finish()


def begin_plan_view(
    site: SiteController, station: str, last: StationSnapshot
) -> Callable[[], Awaitable[PlanView]]:
    """Take the site as it is now. What is returned works out the steps, between later slots."""
    view = PlanView(
        run=last.run,
        slot=last.slots_done,
        station=station,
        battery_wh=site.battery_wh,
        is_planned=site.dispatcher.is_planned,
        sleep_depth=max(last.command.rest, 0),
        queued_packets=int(last.queues.sum()),
        conserving=conserving_view(site, last),
        is_grid_lost=site.dispatcher.outages.is_grid_lost,
    )
    if site.moment:
        view.local_time = site.local_time(site.moment.clock_s)
        view.stored_wh, view.step_s = site.moment.stored_wh, site.steps.step_s
        view.source, view.price_per_kwh = site.source.name.lower(), site.price_per_kwh
        if plan := site.dispatcher.plan:
            view.forecast = plan.outlook.futures.basis
            per_hour, view.outage_hours = plan.outlook.risk
            view.outages_per_week = HOURS_A_WEEK * per_hour
            view.made_at = site.local_time(plan.first_step * site.steps.step_s)
        if why := site.forecaster.why_history:
            view.why_history = why
    return partial(_with_steps, view, site.day_ahead())


async def _with_steps(view: PlanView, steps: Iterator[PlannedStep]) -> PlanView:
    for step in steps:
        view.steps.append(_step_view(step))
        await asyncio.sleep(0)  # All of them together would take several slots.
    return view


def _step_view(step: PlannedStep) -> PlanStep:
    keys = step._asdict()
    keys["source"] = step.source.name.lower()
    return PlanStep(**keys)
