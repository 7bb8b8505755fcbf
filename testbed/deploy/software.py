"""What each host installs: heliocell's own wheel, and the pinned packages that it needs there."""

import hashlib
from collections.abc import Iterator

from testbed.deploy.inventory import Host, Plan
from testbed.deploy.locks import Install, lock_text
from testbed.deploy.output import Output
from testbed.deploy.policy_needs import policy_needs
from testbed.deploy.wheel import pack_running_code


class Software:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._needs = policy_needs(plan.scenario)
        self.wheel = pack_running_code()

    def install_for(self, host: Host) -> Install:
        return "light" if _could_be_light(host) and not self._needs.beyond_light else "full"

    def write(self, output: Output, folder: str, install: Install) -> None:
        output.write(f"{folder}/software/{self.wheel.name}", self.wheel.content)
        output.write(f"{folder}/software/requirements.lock", lock_text(install))
        # install.sh compares this with the copy that install-software.sh leaves on the host.
        fingerprint = hashlib.sha256(self.wheel.content + lock_text(install).encode()).hexdigest()
        output.write(f"{folder}/software/fingerprint", f"{fingerprint}\n")

    def remarks(self) -> Iterator[str]:
        policy = self._plan.scenario.control.policy
        if self._needs.beyond_light and any(map(_could_be_light, self._plan.inventory.host)):
            yield (
                f"The policy {policy} needs {self._needs.beyond_light}, which the light install "
                "lacks. So every host gets the full one."
            )
        if self._needs.beyond_full:
            yield (
                f"The policy {policy} needs {', '.join(self._needs.beyond_full)}, which no host "
                "is given. Install that in /opt/heliocell on each host, and in the Compose image."
            )


def _could_be_light(host: Host) -> bool:
    """The broker is Mosquitto, which needs no Python."""
    return not host.full_install and all(each.role in ("agent", "broker") for each in host.daemons)
