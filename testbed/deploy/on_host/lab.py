"""Asks the daemons how they are, and judges whether that is good enough."""

import asyncio
from collections.abc import Iterator

import grpc

from heliocell.wire.keys import Keys, open_channel
from heliocell.wire.v1.inspect_pb2 import Status, ViewRequest
from heliocell.wire.v1.inspect_pb2_grpc import InspectServiceStub
from testbed.deploy.on_host.manifest import DeployedDaemon, HostManifest
from testbed.deploy.on_host.units import Trouble

_ANSWER_S = 3.0
# A BSC or a CM of the station loop hears of few slots, so only these show promptly that they run.
_IN_EVERY_SLOT = ("agent", "emulator")


class LabWatch:
    """The daemons of this host must answer, and hear each other.

    If this host holds the whole lab, slots must advance too. With `whole_lab` they must on every
    host, and no peer or device may be missing.
    """

    def __init__(self, manifest: HostManifest, keys: Keys, whole_lab: bool) -> None:
        self._keys, self._whole_lab = keys, whole_lab
        self._required = manifest.daemons if whole_lab else manifest.here
        self.needs_slots = whole_lab or manifest.holds_the_whole_lab
        self.unheard: list[str] = []  # Peers and devices that are missing, and not required.
        self.is_paused = False
        self._first_slot: dict[tuple[str, str], int] = {}  # by unit and run

    async def troubles(self) -> list[Trouble]:
        asked = [each for each in self._required if each.role != "broker"]
        answers = await asyncio.gather(*map(self._ask, asked))
        statuses = [each for each in answers if isinstance(each, Status)]
        self.is_paused = any(each.state == "paused" for each in statuses)
        missing = {peer for each in statuses for peer in each.missing}
        self.unheard = sorted(peer for peer in missing if not self._is_required(peer))
        return [
            Trouble(f"{daemon.identity.stem} {words}.", daemon.unit if daemon.is_here else None)
            for daemon, answer in zip(asked, answers, strict=True)
            for words in self._faults_of(daemon, answer)
        ]

    async def _ask(self, daemon: DeployedDaemon) -> Status | str:
        """Its status, or why there is none. Any certificate of the deployment may ask."""
        async with open_channel(daemon.address, self._keys, daemon.identity) as channel:
            try:
                status: Status = await InspectServiceStub(channel).GetStatus(
                    ViewRequest(), timeout=_ANSWER_S
                )
            except grpc.aio.AioRpcError as error:
                details = str(error.details()).lower()
                if "handshake" in details or "ssl" in details:
                    return "has other keys than this host now has, so install and restart it"
                return "does not answer"
        return status

    def _faults_of(self, daemon: DeployedDaemon, answer: Status | str) -> Iterator[str]:
        if isinstance(answer, str):
            yield f"at {daemon.address} {answer}"
            return
        yield from (f"cannot hear {peer}" for peer in answer.missing if self._is_required(peer))
        first_slot = self._first_slot.setdefault((daemon.unit, answer.run), answer.slot)
        must_advance = self.needs_slots and daemon.role in _IN_EVERY_SLOT and not self.is_paused
        if must_advance and (answer.slot <= first_slot or answer.state == "waiting"):
            yield f"runs no slots, and stands at slot {answer.slot}"

    def _is_required(self, peer: str) -> bool:
        """`peer` may end in a reason, in brackets."""
        names = (each.heard_as for each in self._required)
        is_named = any(peer == name or peer.startswith(f"{name} (") for name in names)
        return self._whole_lab or is_named
