"""The BSC's part of one slot, in the cluster loop: why it had a station on or off."""

from bsc.inspection import explanation
from heliocell.control.network.core import NetworkCore
from heliocell.runtime.appointments import Appointments
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.support.errors import find
from heliocell.wire.v1.inspect_pb2 import SlotRequest, SlotView


class BscSlots:
    def __init__(self, daemon: TierDaemon[NetworkCore]) -> None:
        self._daemon = daemon
        self._appointments = Appointments(daemon.core)

    async def view(self, request: SlotRequest) -> SlotView:
        seen = await self._appointments.keep(request, lambda: self._look(request.user))
        seen.value.was_asked_late = seen.was_asked_late
        return seen.value

    def _look(self, user: str) -> SlotView:
        core, network, policy = self._daemon.core, self._daemon.network, self._daemon.policy_name
        view = SlotView(run=core.run, slot=core.slots_done, policy=policy)
        if user and (last := core.snapshot()):
            b = network.station_of[find(user, network.user_names, "user")]
            view.explanation.CopyFrom(explanation(last, network, policy, network.station_names[b]))
        return view
