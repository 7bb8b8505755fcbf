"""What an agent shows of its site's plan."""

import asyncio
from datetime import timedelta

from heliocell.control.station.site.controller import PlannedStep, SiteController
from heliocell.model.site.steps import EPOCH
from heliocell.wire.v1.inspect_pb2 import PlanStep, PlanView


async def plan_view(site: SiteController, station: str, run: str, slots_done: int) -> PlanView:
    if site.now is None:
        return PlanView(run=run, slot=slots_done, station=station, battery_wh=site.battery_wh)
    plan = site.dispatcher.plan
    view = PlanView(
        run=run,
        slot=slots_done,
        station=station,
        local_time=f"{EPOCH + timedelta(seconds=site.now.clock_s):%m-%d %H:%M}",
        stored_wh=site.now.stored_wh,
        battery_wh=site.battery_wh,
        source=site.source.name.lower(),
        price_per_kwh=site.price_per_kwh,
        forecast=plan.outlook.futures.basis if plan else "",
        why_history=site.forecaster.why_history,
        is_planned=site.dispatcher.plans,
        step_s=site.steps.step_s,
    )
    for step in site.day_ahead():
        view.steps.append(_step_view(step))
        await asyncio.sleep(0)  # All of them together would take several slots.
    return view


def _step_view(step: PlannedStep) -> PlanStep:
    keys = step._asdict()
    keys["source"] = step.source.name.lower()
    return PlanStep(**keys)
