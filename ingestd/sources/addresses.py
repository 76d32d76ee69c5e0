"""IP addresses as allow-lists see them."""

from collections.abc import Iterable
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

IpAddress = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network


def parse_ip(text: str) -> IpAddress:
    """An IPv4 address in IPv6 dress is given as IPv4. Raises ValueError."""
    address = ip_address(text)
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def parse_network(text: object) -> Network:
    try:
        network = ip_network(str(text), strict=False)
    except ValueError:
        raise ValueError(f"{text!r} is not an address or a network, such as 192.0.2.0/24") from None
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped):
        return IPv4Network((mapped, network.prefixlen - 96))
    return network


def is_within(address: IpAddress, networks: Iterable[Network]) -> bool:
    return any(address in network for network in networks)
