"""The backhaul's streams and their injected faults, in one process."""

import asyncio

import grpc
import pytest

from heliocell import load_scenario
from heliocell.model.link_faults import LinkFaults
from heliocell.wire.backhaul import Peer, Switchboard, hello
from heliocell.wire.impairment import Impairment
from heliocell.wire.roster import Roster
from heliocell.wire.security import Security
from heliocell.wire.v1.backhaul_pb2 import Frame
from heliocell.wire.v1.backhaul_pb2_grpc import (
    BackhaulServiceStub,
    add_BackhaulServiceServicer_to_server,
)

SCENARIO = load_scenario("two-stations")


def ignore(*_):
    pass


@pytest.fixture
async def bsc():
    """Yields the BSC's peer for agent bs0, and a way to call in as an agent of some age."""
    roster, server = Roster(SCENARIO), grpc.aio.server()
    peer = Peer(roster.agents[0], ignore, ignore, Impairment(SCENARIO, roster.bsc))
    switchboard = Switchboard(roster, roster.bsc, [peer], ignore, Security(SCENARIO, roster.bsc))
    add_BackhaulServiceServicer_to_server(switchboard, server)
    port = server.add_insecure_port("127.0.0.1:0")
    await server.start()
    peer.silence_s = 1e6
    async with grpc.aio.insecure_channel(f"127.0.0.1:{port}") as channel:

        async def call_in(started_unix_ns):
            greeting, call = hello(roster, roster.agents[0]), BackhaulServiceStub(channel).Connect()
            greeting.hello.started_unix_ns = started_unix_ns
            await call.write(greeting)
            await call.read()
            return call

        yield peer, call_in
    await server.stop(None)


async def test_a_new_connection_gets_the_last_frame_again(bsc):
    peer, call_in = bsc
    peer.send(Frame(slot=6))
    peer.send(Frame(slot=7))
    call = await call_in(1)
    assert (await asyncio.wait_for(call.read(), 30)).slot == 7


async def test_a_newer_daemon_takes_over_and_the_older_is_refused(bsc):
    peer, call_in = bsc
    peer.send(Frame(slot=7))
    older, newer = await call_in(1), await call_in(2)
    assert (await newer.read()).slot == 7
    with pytest.raises(grpc.aio.AioRpcError, match="a newer agent bs0 has taken over"):
        await call_in(1)
    older.cancel()


def test_a_faulty_link_loses_its_share_and_keeps_the_order():
    link = LinkFaults("seed", delay_ms=2, jitter_ms=10, loss=0.25)
    sent = [slot / 1000 for slot in range(2000)]
    arrived = {at: arrival for at in sent if (arrival := link.arrival(at)) is not None}
    assert len(arrived) == pytest.approx(1500, abs=60)
    assert list(arrived.values()) == sorted(arrived.values())
    assert all(0.002 <= arrival - at <= 0.012 for at, arrival in arrived.items())


@pytest.mark.parametrize("cluster_links", [False, True])
def test_a_daemon_impairs_the_links_that_the_scenario_names(cluster_links):
    scenario = load_scenario(SCENARIO, {"faults.loss": 1, "faults.cluster_links": cluster_links})
    roster, reached = Roster(scenario), []

    async def send_to_both():
        impairment = Impairment(scenario, roster.agents[0])
        for peer in (roster.bsc, roster.cms[0]):
            impairment.wrap(peer, lambda frame, role=peer.role: reached.append(role))(Frame())

    asyncio.run(send_to_both())
    assert reached == ([] if cluster_links else ["cm"])
