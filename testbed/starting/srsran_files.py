"""The options with which srsEPC, each srsENB and each srsUE fit a scenario's air and gate."""

import hashlib
from ipaddress import IPv4Address

from emulator.air.programs import RadioProgram, radio_programs
from heliocell.model.radio.subframes import Subframe
from heliocell.scenario.schema import Scenario
from heliocell.scenario.settings.stations import User
from heliocell.support.names import slug

Options = dict[str, dict[str, object]]

# ITU's codes for a test network, and a channel of band 7. Nothing is radiated.
_NETWORK = {"mcc": "001", "mnc": "01"}
_EARFCN, _TRACKING_AREA = 3350, 7
_CORE_ADDRESS = "127.0.1.100"
_MOST_CELLS = 80  # Each takes an address below the core's, and 10 of PRACH's 838 roots.
_DAY_MS = 86_400_000

# libconfig's syntax. srsENB has no default for any of these, and no flag.
_CELL_FILE = """\
cell_list = ({{
  cell_id = 1; tac = {tac}; pci = {pci}; root_seq_idx = {root}; dl_earfcn = {earfcn};
  ho_active = false; scell_list = ();
}});
nr_cell_list = ();
mac_cnfg = {{
  time_alignment_timer = -1;
  phr_cnfg = {{ dl_pathloss_change = "dB3"; periodic_phr_timer = 50; prohibit_phr_timer = 0; }};
  ulsch_cnfg = {{ max_harq_tx = 4; periodic_bsr_timer = 20; retx_bsr_timer = 320; }};
}};
phy_cnfg = {{
  phich_cnfg = {{ duration = "Normal"; resources = "1/6"; }};
  pusch_cnfg_ded = {{ beta_offset_ack_idx = 6; beta_offset_ri_idx = 6; beta_offset_cqi_idx = 6; }};
  sched_request_cnfg = {{ period = 20; nof_prb = 1; dsr_trans_max = 64; }};
  cqi_report_cnfg = {{ mode = "periodic"; period = 40; m_ri = 8; simultaneousAckCQI = true; }};
}};
"""


def srsran_files(scenario: Scenario) -> dict[str, str]:
    """Each file's text, by its name. Raises `InputError` if srsRAN cannot run it."""
    if scenario.radio.stack != "srsran":
        raise scenario.error("radio.stack", 'must be "srsran" for srsRAN\'s options. Set it.')
    if len(scenario.stations) > _MOST_CELLS:
        raise scenario.error("station", f"has too many for srsRAN. Use at most {_MOST_CELLS}.")
    programs, subframe = iter(radio_programs(scenario)), Subframe(scenario.radio.bandwidth_mhz)
    files = {"epc.conf": _ini(_core(scenario)), "user_db.csv": _subscribers(scenario)}
    for b, station in enumerate(scenario.stations):
        name = slug(station.name)
        files[f"enb-{name}.conf"] = _ini(_cell(b, next(programs), subframe))
        files[f"rr-{name}.conf"] = _CELL_FILE.format(
            tac=_TRACKING_AREA, pci=_cell_identity(b), root=10 * (b + 1), earfcn=_EARFCN
        )
    station_of = [b for b, station in enumerate(scenario.stations) for _ in station.users]
    for k, program in enumerate(programs):
        files[f"ue-{slug(program.name)}.conf"] = _ini(_phone(k, station_of[k], program, subframe))
    return files


def _core(scenario: Scenario) -> Options:
    first = scenario.users[0]
    assert first.gate is not None
    pool = _address_of(scenario, first).packed[:3]
    for user in scenario.users:
        address = _address_of(scenario, user).packed
        is_in_pool = address[:3] == pool and 1 < address[3] < 255
        if not (is_in_pool and user.gate and user.gate.device == first.gate.device):
            problem = (
                "srsEPC has one device and one /24, whose .1 is its own. Put each phone there."
            )
            raise scenario.error(f"{user.name}'s gate", problem)
    codes = {"mme_code": "0x01", "mme_group": "0x0001", "tac": f"{_TRACKING_AREA:#06x}"}
    return {
        "mme": _NETWORK | codes | {"mme_bind_addr": _CORE_ADDRESS, "apn": "heliocell"},
        "hss": {"db_file": "user_db.csv"},
        "spgw": {
            "gtpu_bind_addr": _CORE_ADDRESS,
            "sgi_if_addr": IPv4Address(pool + b"\1"),
            "sgi_if_name": first.gate.device,
        },
        "log": {"all_level": "warning", "filename": "epc.log"},
    }


def _subscribers(scenario: Scenario) -> str:
    """Each phone gets the address that its gate expects, however often it attaches."""
    rows = ["# Name, algorithm, IMSI, key, kind of code, code, AMF, sequence number, QCI, address"]
    for k, user in enumerate(scenario.users):
        sim, address = _sim(k), _address_of(scenario, user)
        keys = f"{sim['imsi']},{sim['k']},opc,{sim['opc']}"
        rows.append(f"{slug(user.name)},mil,{keys},8000,000000000001,9,{address}")
    return "\n".join(rows) + "\n"


def _cell(number: int, program: RadioProgram, subframe: Subframe) -> Options:
    name, own_address = slug(program.name), f"127.0.1.{number + 1}"
    return {
        "enb": {
            "enb_id": f"{number + 1:#x}",
            **_NETWORK,
            "mme_addr": _CORE_ADDRESS,
            "gtp_bind_addr": own_address,
            "s1c_bind_addr": own_address,
            "n_prb": subframe.blocks,
        },
        "enb_files": {"rr_config": f"rr-{name}.conf"},
        "rf": _radio(program, subframe),
        # An idle phone that is released must be paged, which would add to its delay.
        "expert": {"rrc_inactivity_timer": _DAY_MS, "nof_phy_threads": 1},
        "log": {"all_level": "warning", "filename": f"enb-{name}.log"},
    }


def _phone(number: int, station: int, program: RadioProgram, subframe: Subframe) -> Options:
    name = slug(program.name)
    group, sector = divmod(_cell_identity(station), 3)
    return {
        "rf": _radio(program, subframe),
        "rat.eutra": {"dl_earfcn": _EARFCN},
        "usim": _sim(number),
        "gw": {"netns": name},
        # It looks for its own station's cell alone, as its packets are held for that one.
        "phy": {"force_N_id_1": group, "force_N_id_2": sector, "nof_phy_threads": 1},
        "log": {"all_level": "warning", "filename": f"ue-{name}.log"},
    }


def _cell_identity(station: int) -> int:
    """Neighbours' differ modulo 3, so that their reference signals do not collide."""
    return station + 1


def _radio(program: RadioProgram, subframe: Subframe) -> dict[str, object]:
    ports = f"tx_port=tcp://127.0.0.1:{program.tx_port},rx_port=tcp://127.0.0.1:{program.rx_port}"
    return {
        "device_name": "zmq",
        "device_args": f"{ports},id={program.kind},base_srate={subframe.rate_msps:g}e6",
        "tx_gain": 1,  # At 0 it would set its own. The air takes any.
        "rx_gain": 0,
    }


def _sim(number: int) -> dict[str, object]:
    """Its keys are no secret, and suit only a network that never leaves this host."""
    digits = hashlib.sha256(f"heliocell phone {number}".encode()).hexdigest()
    return {
        "mode": "soft",
        "algo": "milenage",
        "imsi": f"{_NETWORK['mcc']}{_NETWORK['mnc']}{number + 1:010d}",
        "imei": f"{number + 1:014d}0",
        "k": digits[:32],
        "opc": digits[32:],
    }


def _address_of(scenario: Scenario, user: User) -> IPv4Address:
    for network in user.gate.networks if user.gate else []:
        if isinstance(network.network_address, IPv4Address):
            return network.network_address
    raise scenario.error(f"{user.name}'s gate", "has no IPv4 address, which srsEPC needs. Add one.")


def _ini(options: Options) -> str:
    sections = (
        "\n".join([f"[{section}]", *(f"{key} = {value}" for key, value in keys.items())])
        for section, keys in options.items()
    )
    return "\n\n".join(sections) + "\n"
