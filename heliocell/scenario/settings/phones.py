"""The keys that make a user's packets real IP packets: `tun` and `gate`."""

import re
from ipaddress import IPv4Address, IPv4Network, IPv6Network, ip_network
from typing import Annotated

from pydantic import AfterValidator, PlainValidator

from heliocell.scenario.settings.base import Section

IpNetwork = IPv4Network | IPv6Network

# 3GPP gives each phone a whole /64, in which it picks its own addresses.
_SHORTEST_IPV6_PREFIX = 64
_Addresses = str | list[str]


def phone_network(text: str) -> IpNetwork:
    """What is routed to a phone: one address, or its IPv6 prefix. Raises `ValueError`."""
    try:
        network = ip_network(text.strip(), strict=False)
    except ValueError:
        network = None
    if network is None or "%" in text:
        raise ValueError(f"{text!r} is no IP address. Write one like 172.16.0.2 or 2001:db8::/64")
    if network.version == 4 and network.num_addresses > 1:
        raise ValueError(f"{text!r} is a whole network. Write the phone's address, with no /")
    if network.version == 6 and network.prefixlen < _SHORTEST_IPV6_PREFIX:
        raise ValueError(f"{text!r} is more than one phone has. Write its address, or its /64")
    first = network.network_address
    is_local = first.is_loopback or first.is_link_local
    if is_local or first.is_unspecified or first.is_multicast or first.is_reserved:
        raise ValueError(f"{text!r} cannot be routed to a phone. Write the one that the core gave")
    return network


def show(network: IpNetwork) -> str:
    """A single address goes without its length."""
    return str(network if network.num_addresses > 1 else network.network_address)


def overlap(some: list[IpNetwork], others: list[IpNetwork]) -> bool:
    return any(a.version == b.version and a.overlaps(b) for a in some for b in others)


def _check_addresses(value: object) -> object:
    texts = value if isinstance(value, list) else [value]
    if not (texts and all(isinstance(text, str) for text in texts)):
        raise ValueError("is no address. Give one in quotes, or a list of the phone's addresses")
    for text in texts:
        phone_network(str(text))
    return value


def _check_device(name: str) -> str:
    if not re.fullmatch(r"[^\s/:]+", name) or len(name.encode()) > 15:
        raise ValueError(f"{name!r} cannot name a network device. `ip link` lists them")
    return name


def _check_namespace(name: str) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,63}", name, re.ASCII):
        raise ValueError(f"{name!r} cannot name a namespace. Use letters, digits, - and _")
    return name


def _check_tun_address(text: str) -> str:
    network = phone_network(text)
    if network.version != 4 or network.network_address.packed[-1] in (0, 1, 255):
        raise ValueError(f"is {text!r}. Use an IPv4 address that ends in 2 to 254, as 10.77.0.2")
    return str(network.network_address)


class Tun(Section):
    namespace: Annotated[str, AfterValidator(_check_namespace)]
    address: Annotated[str, AfterValidator(_check_tun_address)]

    @property
    def networks(self) -> list[IpNetwork]:
        return [phone_network(self.address)]

    @property
    def host_address(self) -> str:
        """The first address of the phone's /24."""
        return str(IPv4Address(IPv4Address(self.address).packed[:3] + b"\1"))


class Gate(Section):
    address: Annotated[_Addresses, PlainValidator(_check_addresses, _Addresses)]
    device: Annotated[str, AfterValidator(_check_device)]

    @property
    def networks(self) -> list[IpNetwork]:
        texts = self.address if isinstance(self.address, list) else [self.address]
        return list(dict.fromkeys(map(phone_network, texts)))
