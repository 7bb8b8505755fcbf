"""Which differences between two daemons' scenarios keep them apart."""

import pytest

from heliocell import load_scenario
from heliocell.wire.roster import WIRE_VERSION, Roster
from heliocell.wire.v1.backhaul_pb2 import PeerHello

OURS = Roster(load_scenario("lab4"))
# What a daemon of commit 1df1ed7 sends for lab4.
RELEASED = {
    "[radio]": "98ac099f1a0bc571",
    "traffic.buffer": "f7a4e0a0ccb07ae3",
    "control.policy": "d0c490ecd715b009",
    "stations": "62dce050334fb891",
    "users": "d8a5d050df5168d7",
}


def objection(model):
    return OURS.objection(PeerHello(deployment="lab", wire_version=WIRE_VERSION, model=model))


def model(keys):
    return Roster(load_scenario("lab4", keys)).model


@pytest.mark.parametrize(
    ("key", "value", "named"),
    [
        ("radio.slot_ms", 20, None),
        ("radio.noise_dbm", -100, None),
        ("control.patterns", [["bs0"]], None),
        ("control.dtx_period", 2, None),
        ("control.on_probability", 0.3, None),
        ("cost.objective", "delay", None),
        ("station.bs1.sinr_threshold", 2, "a station's or user's sinr_threshold"),
        ("station.bs1.users.ue2.sinr_threshold", 2, "a station's or user's sinr_threshold"),
    ],
)
def test_a_peer_with_another_model_is_refused_with_the_key(key, value, named):
    assert f"differ in {named or key};" in objection(model({key: value}))


def test_a_station_s_own_affairs_may_differ():
    keys = {"station.bs0.battery": 9, "cost.grid_price": 3, "control.step": 0.1, "run.seed": 4}
    assert objection(model(keys)) is None


def test_daemons_of_the_first_release_and_this_one_accept_each_other():
    assert objection(RELEASED) is None and RELEASED.items() <= OURS.model.items()
    assert "differ in [radio]" in objection(RELEASED | {"[radio]": "0"})
    assert objection({})


@pytest.mark.parametrize(("theirs", "warnings"), [(RELEASED, ["older_peer"]), (OURS.model, [])])
def test_a_peer_of_the_first_release_draws_a_warning(theirs, warnings):
    kinds = []
    OURS.warn_if_older(PeerHello(model=theirs), "cm cm0", lambda kind, detail: kinds.append(kind))
    assert kinds == warnings
