"""The rule that a link leaves this host only when it is protected, or declared insecure."""

from heliocell.model.scenario import Scenario
from heliocell.model.settings.links import is_loopback, split_address


def require_protection(scenario: Scenario, address: str) -> None:
    if not (is_loopback(split_address(address)[0]) or scenario.deployment.insecure):
        raise scenario.error(
            "deployment",
            f"{address} is not a loopback address, and the link is not protected. "
            "Set deployment.insecure = true if you trust that network.",
        )
