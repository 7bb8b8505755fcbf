"""The air, between stand-ins for srsRAN that are set up by the files which `examples` writes."""

import os
import socket
from contextlib import ExitStack, suppress

import pytest

from tests.support.fake_core import open_tun
from tests.support.own_network import ip
from tests.support.paths import ROOT
from tests.support.phones import ENDLESS, stopped, try_every_policy
from tests.support.processes import heliocell, wait_for
from tests.support.srsran_stand_in import BURST_EVERY, LEAD, StandInCell, StandInPhone

pytestmark = pytest.mark.own_network

SCENARIO = ROOT / "docs/examples/srsran.toml"
PHONES = {"172.16.0.2": "phone1", "172.16.0.3": "phone2"}
AT_ONCE = {"control.policy": "at-once"}


class StandIns(ExitStack):
    """Two cells, two phones, and a core that hands each cell its phone's packets."""

    def __init__(self, bench):
        super().__init__()
        self.bench, self.running = bench, {}
        heliocell("examples", bench.folder, "--scenario", bench.file)
        self._core = open_tun("srs_spgw_sgi")
        self.callback(os.close, self._core)
        os.set_blocking(self._core, False)
        ip("addr add 172.16.0.1/24 dev srs_spgw_sgi")
        ip("link set srs_spgw_sgi up")

    def __getitem__(self, name):
        return self.running[name]

    def start(self, *names, **options):
        for name in names:
            kind, prefix = (StandInPhone, "ue") if "phone" in name else (StandInCell, "enb")
            radio = kind(self.bench.folder / f"{prefix}-{name}.conf", **options)
            self.running[name] = self.enter_context(radio)

    def start_all(self, *emulators_options):
        self.bench.start_all(but=["emulator"]).start("emulator", *emulators_options)
        self.start("west", "phone1", "phone2")
        self.start("east", gain=1e4)  # srsRAN's own example has as much.
        wait_for(lambda: self["west"].burst_starts and self["east"].burst_starts, "both phones")

    def carries(self, address, payload):
        """Whether a datagram reaches its phone within some subframes."""
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(payload, (address, 9))
        give_up_at = self["west"].subframes + 500

        def is_heard():
            self._pass_on()
            return any(each.endswith(payload) for each in self[PHONES[address]].packets)

        wait_for(lambda: is_heard() or self["west"].subframes > give_up_at, "the datagram")
        return is_heard()

    def _pass_on(self):
        with suppress(BlockingIOError):
            while packet := os.read(self._core, 2000):
                if phone := PHONES.get(socket.inet_ntoa(packet[16:20])):
                    self["west" if phone == "phone1" else "east"].to_send.append(packet)


@pytest.mark.slow
def test_packets_cross_the_gate_and_the_air_and_idle_cells_draw_their_signals_watts(lab, tmp_path):
    bench = lab(SCENARIO, ENDLESS | AT_ONCE)
    with StandIns(bench) as programs:
        programs.start_all()
        assert programs.carries("172.16.0.2", b"for the first phone")
        assert programs.carries("172.16.0.3", b"for the second phone")
        wait_for(lambda: programs["west"].subframes > 200, "enough subframes for a mean")
        result = stopped(bench)
    assert {start % BURST_EVERY for start in programs["west"].burst_starts} == {LEAD}
    assert result["packets"]["delivered"] == 2 and result["watts"] == "metered"
    assert result["symbols_on"] == pytest.approx(0.37, abs=0.02)
    for station in result["by_station"].values():
        assert station["load_w"] == pytest.approx(48.8, rel=0.05)


@pytest.mark.slow
def test_a_phone_loses_its_cell_when_the_battery_is_empty_and_has_it_when_the_grid_is_back(lab):
    """A slot is a second of the day here, and west's battery lasts for 88 of them."""
    keys = {"energy.seconds_per_slot": 1, "grid.outages": ["00:00-00:08"]}
    bench = lab(SCENARIO, ENDLESS | AT_ONCE | keys | {"station.west.battery_wh": 4})
    with StandIns(bench) as programs:
        programs.start_all()
        wait_for(lambda: programs["west"].burst_starts[-1] > 480, "the phone's return")
        result = stopped(bench)
    west, east = (set(programs[name].burst_starts) for name in ("west", "east"))
    while_dark = set(range(100 + LEAD, 470, BURST_EVERY))
    assert not west & while_dark and east >= while_dark and min(west) < 80
    assert 3600 * result["by_station"]["west"]["dark_hours"] == pytest.approx(480 - 88, abs=10)


@pytest.mark.slow
def test_it_names_who_is_missing_and_goes_on_in_time_when_they_come_or_come_again(lab):
    bench = lab(SCENARIO, ENDLESS | AT_ONCE)
    with StandIns(bench) as programs:
        bench.start_all()
        programs.start("west", "east", "phone1")
        emulator = bench["emulator"]
        emulator.wait_for_log("waits for phone2's srsUE (nothing has connected to port 2007; start")
        assert "phone2's srsUE" in heliocell("status", "--at", bench.at).stdout
        programs.start("phone2")
        for name, label in (("phone1", "phone1's srsUE"), ("west", "west's srsENB")):
            wait_for(lambda: programs["west"].burst_starts, "a phone")
            programs[name].__exit__()
            emulator.wait_for_log(f"waits for {label} (it has stopped; start it again)")
            programs.start(name)
            assert_uplink_follows_downlink(programs)


def assert_uplink_follows_downlink(programs):
    """A program that has started again counts its subframes from another moment."""
    cell, phone = programs["west"], programs["phone1"]
    wait_for(lambda: programs.carries("172.16.0.2", os.urandom(9)), "a datagram")
    due = (cell.last_sent_in - phone.last_heard_in + LEAD) % BURST_EVERY
    cell.burst_starts.clear()
    wait_for(lambda: len(cell.burst_starts) > 3, "some bursts")
    assert due in {start % BURST_EVERY for start in cell.burst_starts}


@pytest.mark.slow
def test_a_wrong_sample_rate_ends_the_run_with_the_right_one(lab):
    bench = lab(SCENARIO, ENDLESS | AT_ONCE)
    with StandIns(bench) as programs:
        bench.start_all()
        programs.start("west", "phone1", "phone2")
        programs.start("east", oversampling=4)
        assert bench.result(status=1)["failure"] == (
            "east's srsENB sends 23.04 Msample/s, and radio.bandwidth_mhz needs 5.76. "
            "Give it base_srate=5.76e6 and n_prb=25"
        )


@pytest.mark.slow
def test_every_policy_carries_a_packet_and_a_lost_agent_stops_nothing(lab, tmp_path):
    bench = lab(SCENARIO, ENDLESS | {"control.loop": "cluster", "cost.weight": 100})
    with StandIns(bench) as programs:
        programs.start_all("--out", tmp_path / "run")

        def carries():
            return programs.carries("172.16.0.2", os.urandom(9))

        try_every_policy(bench, "phone1", carries)
        bench["agent west"].kill()
        bench["emulator"].wait_for_log("no commands come for phone1, so its packets pass at once")
        assert carries()
        assert stopped(bench)["passed_open"]
    heliocell("report", tmp_path / "run", "--out", tmp_path / "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "has metered watts" in report and "pass an open gate" in report
