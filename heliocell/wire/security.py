"""The rule that a link leaves this host only when it is protected, or declared insecure."""

from heliocell.model.scenario import Scenario
from heliocell.model.settings.links import is_loopback, split_address


def require_loopback(scenario: Scenario, key: str, address: str, insecure: bool) -> None:
    if not (is_loopback(split_address(address)[0]) or insecure):
        raise scenario.error(
            key,
            f"{address} is not a loopback address, and the link is not protected. "
            "Set insecure = true there if you trust that network.",
        )


def require_protection(scenario: Scenario, address: str) -> None:
    require_loopback(scenario, "deployment", address, scenario.deployment.insecure)
