import pytest
import tomli_w

from heliocell import simulate
from heliocell.model.changes import apply_to_network
from heliocell.model.network import Network
from heliocell.scenario.changes import checked, in_words
from heliocell.scenario.loading import load_scenario, to_toml
from heliocell.scenario.settings.changes import TimedChange
from heliocell.scenario.settings.phones import show
from heliocell.support.errors import InputError
from testbed.starting.srsran_files import srsran_files
from tests.support.paths import ROOT

SRSRAN = ROOT / "docs/examples/srsran.toml"
ONE, TWO = "station.west.users.phone1", "station.east.users.phone2"
GATE = {"radio.stack": "gate"}
TUN = {"namespace": "phone", "address": "10.77.0.2"}


def test_a_gate_needs_only_its_phones_and_keeps_its_defaults_when_written_out(tmp_path):
    stations = [
        {"name": f"bs{n}", "users": [{"name": f"ue{n}", "gate": {"address": at, "device": "sgi"}}]}
        for n, at in enumerate(["172.16.0.2", "2001:DB8:0:7::2/64"])
    ]
    keys = {"radio": {"stack": "gate", "cell_mbps": 60}, "station": stations}
    (file := tmp_path / "gate.toml").write_text(tomli_w.dumps(keys))
    scenario = load_scenario(file)
    network = Network.from_scenario(scenario)
    assert (scenario.run.clock, scenario.radio.antennas, network.buffer) == ("realtime", 1, 1000)
    assert network.mcs_table.packets[-1] == pytest.approx(5)  # of 1,500 bytes in 1 ms
    assert network.threshold.tolist() == [network.mcs_table.thresholds[-1]] * 2
    assert show(network.gate_addresses["ue1"][0]) == "2001:db8:0:7::/64"
    file.write_text(to_toml(scenario))
    assert to_toml(load_scenario(file)) == to_toml(scenario)


def test_simulate_emulates_the_phones_and_says_that_its_watts_are_modelled():
    result = simulate(SRSRAN, policy="at-once", slots=50)
    assert result.packets["delivered"] and result.watts == "modelled"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({f"{ONE}.gate": None}, "gate: is missing"),
        ({"radio.stack": "emulator"}, 'Set stack = "gate"'),
        ({"radio.stack": "emulator", "radio.cell_mbps": None}, "needs a real stack behind it"),
        ({f"{ONE}.tun": TUN}, "conflicts with this user's tun"),
        ({f"{TWO}.gate.address": "172.16.0.2"}, "is phone1's too"),
        ({f"{ONE}.gate.address": "fd00::/64", f"{TWO}.gate.address": "fd00::5"}, "is phone1's"),
        ({f"{ONE}.gate.address": "172.16.0.2/24"}, "is a whole network"),
        ({f"{ONE}.gate.address": "fd00::/48"}, "more than one phone has"),
        ({f"{ONE}.gate.address": "phone.lab"}, "is no IP address"),
        ({f"{ONE}.gate.address": "127.0.0.1"}, "cannot be routed to a phone"),
        ({f"{ONE}.gate.address": []}, "is no address"),
        ({f"{ONE}.gate.device": "a b"}, "cannot name a network device"),
        ({"radio.slot_ms": 2}, "must be 1"),
        ({"radio.bandwidth_mhz": 7}, "is not one of LTE's"),
        ({"radio.antennas": 2}, "the real stack's to choose"),
        ({"radio.signals": "nr"}, "are LTE's under srsRAN"),
        ({"run.clock": "realtime"}, "is set by srsRAN's samples"),
        (GATE | {"run.clock": "lockstep"}, 'must be "realtime"'),
        (GATE | {"radio.doppler_hz": 5}, "has no effect"),
        ({"channel.address": 5555}, "cannot be played"),
    ],
)
def test_what_a_real_stack_cannot_do_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        load_scenario(SRSRAN, keys)


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"namespace": "../etc", "address": "10.77.0.3"}, "cannot name a namespace"),
        ({"namespace": "other", "address": "10.77.0.1"}, "ends in 2 to 254"),
        ({"namespace": "phone", "address": "10.77.0.3"}, "is used twice"),
        ({"namespace": "other", "address": "10.77.0.2"}, "is ue0's too"),
    ],
)
def test_each_tun_has_its_own_namespace_and_address(second, words):
    with pytest.raises(InputError, match=words):
        keys = {"station.bs0.users.ue0.tun": TUN, "station.bs0.users.ue1.tun": second}
        load_scenario("two-users", keys)


def test_a_phone_that_is_given_anothers_address_takes_it():
    network = Network.from_scenario(scenario := load_scenario(SRSRAN))
    request = TimedChange(slot=0, user="phone2", addresses=["172.16.0.2", "fd00::/64"])
    assert in_words(checked(request, scenario)) == "phone2 at 172.16.0.2 and fd00::/64"
    apply_to_network(request, network)
    addresses = {name: list(map(show, own)) for name, own in network.gate_addresses.items()}
    assert addresses == {"phone1": [], "phone2": ["172.16.0.2", "fd00::/64"]}
    with pytest.raises(InputError, match="Did you mean 'phone"):
        checked(TimedChange(slot=0, user="phone3", addresses=["172.16.0.4"]), scenario)
    with pytest.raises(InputError, match="Give both"):
        checked(TimedChange(slot=0, user="phone1"), scenario)


def test_srsrans_options_follow_the_scenario_and_keep_a_name_out_of_their_syntax():
    keys = {"radio.bandwidth_mhz": 10, "radio.air_port": 3000, f"{TWO}.name": "Ann's, #2"}
    files = srsran_files(load_scenario(SRSRAN, keys))
    assert (
        "3002,rx_port=tcp://127.0.0.1:3003,id=srsENB,base_srate=11.52e6" in files["enb-east.conf"]
    )
    assert "n_prb = 50" in files["enb-east.conf"] and "pci = 2;" in files["rr-east.conf"]
    assert files["user_db.csv"].endswith(",172.16.0.3\n")
    assert "Ann" not in str(files)
    with pytest.raises(InputError, match="one device and one /24"):
        srsran_files(load_scenario(SRSRAN, {f"{TWO}.gate.address": "172.16.1.3"}))
