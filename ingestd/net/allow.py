"""Allow-lists of addresses and host names. Nothing here looks a name up or connects."""

import re
from collections.abc import Iterable
from fnmatch import fnmatchcase
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

NAME_PATTERN = re.compile(r"[\w*.-]*[a-z*][\w*.-]*", re.ASCII)
NAT64 = ip_network("64:ff9b::/96")
GLOBAL_UNICAST = ip_network("2000::/3")
PROTOCOL_ASSIGNMENTS = ip_network("192.0.0.0/24")

IpAddress = IPv4Address | IPv6Address
Network = IPv4Network | IPv6Network


def parse_ip(text: str) -> IpAddress:
    """Parse an address, or raise ValueError. An IPv4-mapped IPv6 address is returned as IPv4."""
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


def check_entry(entry: str) -> str:
    """One entry of an allow-list, in lower case."""
    entry = entry.strip().lower().rstrip(".")
    if not NAME_PATTERN.fullmatch(entry):
        try:
            parse_network(entry)
        except ValueError:
            raise ValueError(
                f"{entry!r} is not a host name, a pattern such as *.example.org, an address or a network"
            ) from None
    return entry


def is_public(address: IpAddress) -> bool:
    if isinstance(address, IPv6Address):
        carried = IPv4Address(address.packed[-4:]) if address in NAT64 else address.sixtofour
        return is_public(carried) if carried else address in GLOBAL_UNICAST and address.is_global
    return address.is_global and not address.is_multicast and address not in PROTOCOL_ASSIGNMENTS


class AllowedHosts:
    """The hosts and addresses from which a WIS2 source may download."""

    def __init__(self, entries: Iterable[str]) -> None:
        checked = [check_entry(entry) for entry in entries]
        self._patterns = [entry for entry in checked if NAME_PATTERN.fullmatch(entry)]
        self._networks = [parse_network(entry) for entry in checked if entry not in self._patterns]

    def allows_host(self, host: str) -> bool:
        """Whether a URL may name this host."""
        try:
            return is_within(parse_ip(host), self._networks) or "*" in self._patterns
        except ValueError:
            return any(fnmatchcase(host.lower().rstrip("."), pattern) for pattern in self._patterns)

    def allows_address(self, text: str) -> bool:
        """Whether we may connect here, whichever host it stands for."""
        try:
            address = parse_ip(text)
        except ValueError:
            return False
        return is_public(address) or is_within(address, self._networks)
