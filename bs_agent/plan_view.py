"""What an agent shows of its site's plan."""

import asyncio
from datetime import timedelta

from heliocell.control.station.core import StationSnapshot
from heliocell.control.station.site.controller import PlannedStep, SiteController
from heliocell.model.site.steps import EPOCH
from heliocell.wire.v1.inspect_pb2 import PlanStep, PlanView


async def plan_view(site: SiteController, station: str, last: StationSnapshot) -> PlanView:
    view = PlanView(
        run=last.run,
        slot=last.slots_done,
        station=station,
        battery_wh=site.battery_wh,
        is_planned=site.dispatcher.is_planned,
        sleep_depth=max(last.command.rest, 0),
        queued_packets=int(last.queues.sum()),
    )
    if site.moment is None:
        return view
    view.local_time = f"{EPOCH + timedelta(seconds=site.moment.clock_s):%m-%d %H:%M}"
    view.stored_wh, view.step_s = site.moment.stored_wh, site.steps.step_s
    view.source, view.price_per_kwh = site.source.name.lower(), site.price_per_kwh
    if plan := site.dispatcher.plan:
        view.forecast = plan.outlook.futures.basis
    if why := site.forecaster.why_history:
        view.why_history = why
    for step in site.day_ahead():
        view.steps.append(_step_view(step))
        await asyncio.sleep(0)  # All of them together would take several slots.
    return view


def _step_view(step: PlannedStep) -> PlanStep:
    keys = step._asdict()
    keys["source"] = step.source.name.lower()
    return PlanStep(**keys)
