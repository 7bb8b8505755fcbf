"""Says when and why a station conserves."""

from heliocell.control.messages import Command
from heliocell.control.station.core import StationCore, StationSnapshot
from heliocell.control.station.energy.site import SiteController
from heliocell.runtime.logs import log
from heliocell.wire.v1.inspect_pb2 import Conserving


def conserving_view(site: SiteController | None, last: StationSnapshot) -> Conserving | None:
    if not (site and last.command.conserves):
        return None
    network, station = last.learner.cells.network, last.command.station
    view, in_force = Conserving(), []
    if limits := network.delay_limits_ms(station, conserves=True):
        view.delay_limit_ms = min(limit_ms for _, limit_ms in limits)
        in_force.append(f"a delay limit of {view.delay_limit_ms:g} ms")
    if signals := network.power_states[station].conserving_signals:
        view.period_ms = signals.period * network.radio.slot_ms
        in_force.append(f"signals every {view.period_ms:g} ms")
    if site.dark_step is None:
        why = "It no longer expects darkness, and stops once it is awake"
    else:
        view.dark_at = site.local_time(site.dark_step * site.steps.step_s)
        why = f"At its usual load, it expects darkness at {view.dark_at}"
    view.reason = f"{why}. It now has {' and '.join(in_force) or 'nothing to give up'}."
    return view


class ConservingLog:
    """Logs a line when a station starts to conserve, and one when it stops."""

    def __init__(self, site: SiteController | None, core: StationCore) -> None:
        self._site, self._core = site, core
        self.conserves = False

    def note(self, command: Command) -> None:
        if command.conserves == self.conserves:
            return
        self.conserves = command.conserves
        if view := conserving_view(self._site, self._core.snapshot()):
            log.info("conserving from slot %d. %s", command.slot, view.reason)
        else:
            log.info("stopped conserving in slot %d, as it expects no darkness", command.slot)
