from pathlib import Path
from typing import Annotated

import typer

from heliocell.support.errors import InputError
from testbed.cli import options


def deploy(
    inventory: Annotated[Path, typer.Argument(help="A TOML file that maps daemons to hosts.")],
    out: Annotated[Path, typer.Option(help="Keys that are already there are kept.")] = Path(
        "deployment"
    ),
    renew: Annotated[bool, typer.Option("--renew", help="Issue every certificate again.")] = False,
    trust: options.Trust = None,
) -> None:
    """Write each host's software, settings, keys and systemd units, and a Compose file."""
    from heliocell.model.input_files import read_input_files
    from heliocell.support.names import slug
    from heliocell.wire.keys import OBSERVER, OPERATOR
    from testbed.deploy.authority import Authority, expiries
    from testbed.deploy.compose import write_compose
    from testbed.deploy.inventory import EMULATOR, read_plan
    from testbed.deploy.output import Output
    from testbed.deploy.rehearsal import rehearse
    from testbed.deploy.sites import Sites
    from testbed.deploy.software import Software
    from testbed.deploy.systemd import write_hosts
    from testbed.terminal import print_table
    from testbed.trust import TrustCheck

    plan = read_plan(inventory)
    TrustCheck(trust, starts_daemons=True).check(plan.scenario)
    read_input_files([plan.scenario])
    rehearse(plan.scenario)
    software = Software(plan)
    try:
        sites = Sites(plan, Authority(out / "authority", renew), Output(out))
        write_hosts(sites, software)
        write_compose(sites, software)
        for identity in (OPERATOR, OBSERVER):
            sites.write_keys(identity.role, identity)
        if plan.inventory.radio:
            sites.write_keys("radio", EMULATOR)
        sites.output.write(".gitignore", "*\n")  # Keys do not belong in a repository.
        sites.output.finish()
    except OSError as error:
        raise InputError(
            f"--out {error.filename}: {error.strerror}. Name a writable folder."
        ) from None
    rows = [
        [
            str(out / "hosts" / slug(host.name)),
            host.address,
            " ".join(each.stem for each in host.daemons),
            software.install_for(host),
        ]
        for host in plan.inventory.host
    ]
    print_table(["Copy this", "To", "Daemons", "Install"], rows)
    print("In each copy, as root, run ./install-software.sh and then ./install.sh.")
    for remark in software.remarks():
        print(remark)
    print(
        f"Keep {out / 'authority'} safe, and on no lab host. "
        f"Give clients --keys {out / 'observer'} to look, or {out / 'operator'} to control too."
    )
    scenario = plan.scenario
    used = map(scenario.site_of, range(len(scenario.stations))) if scenario.site else ()
    for file in sorted({site.forecast for site in used if site.forecast_file}):
        print(f"{file} is not copied. Keep a fresh forecast there, on each agent's host.")
    print(f"The first certificate expires on {min(expiries(out / 'authority').values()):%Y-%m-%d}.")
