"""An agent's record of its users' Q-factors through the run, and the view of that."""

from bs_agent.inspection import require_own
from bs_agent.user_view import fill_rows, usual_pattern
from heliocell.control.q_history import QRecorder
from heliocell.control.station.core import StationCore
from heliocell.control.tables import UserTables
from heliocell.runtime.tier_daemon import TierDaemon
from heliocell.support.errors import find
from heliocell.wire.v1.inspect_pb2 import QHistoryRequest, QHistoryView


class AgentQHistory:
    def __init__(self, daemon: TierDaemon[StationCore], station: int) -> None:
        self._daemon, network = daemon, daemon.network
        self._users = network.user_names[network.users_of(station)]
        self._run, self.recorder = "", QRecorder(network, self._users)
        daemon.core.on_learned = self._add

    async def view(self, request: QHistoryRequest) -> QHistoryView:
        network, user = self._daemon.network, request.user
        station = network.station_of.item(find(user, network.user_names, "user"))
        require_own(station, self._daemon.core.snapshot(), self._daemon.roster, user)
        samples = self.recorder.samples(user)
        view = QHistoryView(user=user, every_slots=self.recorder.every_slots(user))
        for slot, table, convergence in samples:
            rows = view.samples.add(slot=slot, convergence=convergence).q_factor
            await fill_rows(
                rows, table[: request.most_rows or None, : request.most_columns or None]
            )
        return view

    def _add(self) -> None:
        core = self._daemon.core
        if core.run != self._run:
            self._run, self.recorder = core.run, QRecorder(self._daemon.network, self._users)
        self.recorder.add(core.slots_done, self._tables)

    def _tables(self, user: str) -> UserTables | None:
        last, place = self._daemon.core.snapshot(), self._users.index(user)
        tables, _ = last.learner.tables_under(place, last.queues, usual_pattern(last))
        return tables
