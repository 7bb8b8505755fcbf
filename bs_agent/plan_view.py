"""What an agent shows of its site's plan."""

from datetime import timedelta

from heliocell.control.station.site.controller import PlannedStep, SiteController
from heliocell.model.site.steps import EPOCH
from heliocell.runtime.services import not_yet
from heliocell.wire.v1.inspect_pb2 import PlanStep, PlanView


def plan_view(site: SiteController, station: str, run: str, slots_done: int) -> PlanView:
    if site.now is None:
        raise not_yet()
    plan = site.dispatcher.plan
    return PlanView(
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
        step_s=site.steps.step_s,
        steps=map(_step_view, site.day_ahead()),
    )


def _step_view(step: PlannedStep) -> PlanStep:
    keys = step._asdict()
    keys["source"] = step.source.name.lower()
    return PlanStep(**keys)
