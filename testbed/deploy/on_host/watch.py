"""Waits for a host's daemons to be up, and says why if they are not.

Its arguments are the settings' folder, `this-host` or `whole-lab`, and the seconds to wait.
"""

import asyncio
import sys
import time
from pathlib import Path

from heliocell.wire.keys import Keys
from testbed.deploy.on_host.lab import LabWatch
from testbed.deploy.on_host.manifest import HostManifest
from testbed.deploy.on_host.units import STEADY_S, Trouble, UnitWatch, journal_of

_POLL_S = 1.0


async def wait_until_up(units: list[UnitWatch], lab: LabWatch, wait_s: float) -> list[Trouble]:
    """Returns what is still wrong when the time is over, or when waiting has no more use."""
    now = time.monotonic()
    give_up_at = now + STEADY_S + wait_s
    while True:
        troubles = [trouble for unit in units if (trouble := unit.trouble(now))]
        if final := [each for each in troubles if each.is_final]:
            return final
        troubles += await lab.troubles()
        if not troubles or now >= give_up_at:
            return troubles
        await asyncio.sleep(_POLL_S)
        now = time.monotonic()


def report_failure(troubles: list[Trouble]) -> None:
    for unit in dict.fromkeys(each.unit for each in troubles if each.unit):
        print(f"The journal of {unit} ends:\n{journal_of(unit)}", file=sys.stderr)
    print("error: The lab is not up.", file=sys.stderr)
    for trouble in troubles:
        print(f"  {trouble.words}", file=sys.stderr)


def report_success(manifest: HostManifest, lab: LabWatch) -> None:
    print(f"Up on this host: {', '.join(each.identity.stem for each in manifest.here)}.")
    if lab.is_paused:
        print("The run is paused. `heliocell control resume` lets it go on.")
    elif lab.needs_slots:
        print("The lab is running: its slots advance.")
    if lab.unheard:
        print("Not heard yet:", *(f"  {peer}" for peer in lab.unheard), sep="\n")
    if lab.unheard or not lab.needs_slots:
        print("Once every host and device is up, ./install.sh --whole-lab checks them all.")


def main(folder: str, scope: str, wait_s: str) -> int:
    manifest = HostManifest.read(Path(folder))
    if not manifest.here:
        print("This host runs no daemon.")
        return 0
    keys = Keys(Path(folder) / "keys", manifest.here[0].identity)
    lab = LabWatch(manifest, keys, whole_lab=scope == "whole-lab")
    units = [UnitWatch(each.unit) for each in manifest.here]
    if troubles := asyncio.run(wait_until_up(units, lab, float(wait_s))):
        report_failure(troubles)
        return 1
    report_success(manifest, lab)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
