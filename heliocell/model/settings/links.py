"""[mqtt] and [deployment]: where the daemons find each other."""

import ipaddress
from typing import Annotated

from pydantic import AfterValidator, Field

from heliocell.model.settings.base import Name, Section


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isascii() and port.isdigit() and 0 < int(port) < 65536):
        raise ValueError(f'{address!r} is not an address. Write HOST:PORT, as "127.0.0.1:17100"')
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_address(address: str) -> str:
    split_address(address)
    return address


Address = Annotated[str, AfterValidator(_check_address)]
Port = Annotated[int, Field(ge=1, le=65535)]


class Mqtt(Section):
    host: Annotated[str, Field(min_length=1)] = "127.0.0.1"
    port: Port = 1883
    insecure: bool = False

    @property
    def is_named(self) -> bool:
        """Whether the scenario names a broker. If not, `run` starts its own."""
        return bool({"host", "port"} & self.model_fields_set)


class Deployment(Section):
    name: Name = "lab"
    bsc: Address = "127.0.0.1:17100"
    radio: Address = "127.0.0.1:17101"
    emulator: Address = "127.0.0.1:17102"
    cm: dict[str, Address] = Field(default_factory=dict)
    agent: dict[str, Address] = Field(default_factory=dict)
    insecure: bool = False
