"""Whether a plan expects darkness that drawing less now would put off."""

import numpy as np

from heliocell.control.station.energy.plan import BatteryPlan
from heliocell.model.site.flow import GRID_CHARGE_H, SiteSource


def darkness_ahead(plan: BatteryPlan, step: int, stored_wh: float, steps: int) -> int | None:
    """The first of so many steps in which one site would be dark, at its usual load and sun.

    It looks no further than the end of one outage, for which the site keeps all that it can.
    It is None too if nothing that is saved now would be left by then: while the grid feeds the
    load, or if the battery will fill.
    """
    problem, outlook, storage = plan.problem, plan.outlook, plan.problem.storage
    ahead = slice(step - plan.first_step, step - plan.first_step + steps)
    has_grid, load_w = outlook.has_grid[ahead], outlook.load_w[ahead, 0]
    sun_w = outlook.futures.harvests_w[ahead, 0] @ outlook.futures.chances
    can_buy = has_grid & (SiteSource.GRID in problem.sources)
    on_grid = can_buy & (problem.has_relay | (sun_w < load_w))
    if has_grid.all() or on_grid[0]:
        return None
    # On the grid, a relay leaves all of the sun to the battery. Otherwise the load takes it.
    spare_w = np.where(on_grid, sun_w if problem.has_relay else 0, sun_w - load_w)
    if SiteSource.GRID_CHARGING in problem.sources:
        spare_w[has_grid] += storage.capacity_wh / GRID_CHARGE_H
    in_w = np.minimum(spare_w, storage.max_charge_w) * storage.efficiency
    rises_wh = np.where(spare_w > 0, in_w, spare_w / storage.efficiency) * problem.step_h
    reserve_wh, full_wh = storage.reserve_wh.item(), storage.capacity_wh.item()
    charge_wh, has_been_out = stored_wh, False
    for n, (rise_wh, is_up) in enumerate(zip(rises_wh.tolist(), has_grid.tolist(), strict=True)):
        charge_wh = max(charge_wh, reserve_wh) + rise_wh
        # One more step is kept in hand, as the load is only a mean.
        if not is_up and rise_wh < 0 and charge_wh + rise_wh < reserve_wh:
            return step + n if charge_wh < reserve_wh else step + n + 1
        if charge_wh >= full_wh or (is_up and has_been_out):
            break
        has_been_out |= not is_up
    return None
