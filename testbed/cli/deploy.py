from pathlib import Path
from typing import Annotated

import typer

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
    from heliocell.results.parts import refuse_to_overwrite
    from heliocell.support.names import slug
    from heliocell.wire.keys import OBSERVER, OPERATOR
    from testbed.deploy.authority import Authority, expiries
    from testbed.deploy.cautions import cautions
    from testbed.deploy.compose import write_compose
    from testbed.deploy.inventory import EMULATOR, read_plan
    from testbed.deploy.output import Output
    from testbed.deploy.places import PlaceWriter
    from testbed.deploy.rehearsal import rehearse
    from testbed.deploy.software import Software
    from testbed.deploy.systemd import write_hosts
    from testbed.terminal import print_table
    from testbed.trust import TrustCheck

    refuse_to_overwrite([out])
    plan = read_plan(inventory)
    TrustCheck(trust, starts_daemons=True).check(plan.scenario)
    read_input_files([plan.scenario])
    rehearse(plan.scenario)
    software = Software(plan)
    writer = PlaceWriter(plan, Authority(out / "authority", renew), Output(out))
    write_hosts(writer, software)
    write_compose(writer, software)
    for identity in (OPERATOR, OBSERVER):
        writer.write_keys(identity.role, identity)
    if plan.inventory.radio:
        writer.write_keys("radio", EMULATOR)
    writer.output.write(".gitignore", "*\n")  # Keys do not belong in a repository.
    writer.output.finish(plan.scenario)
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
    for caution in cautions(plan):
        print(caution)
    print(f"The first certificate expires on {min(expiries(out / 'authority').values()):%Y-%m-%d}.")
