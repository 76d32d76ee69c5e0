"""The guards as pure functions: nothing here looks a name up or connects."""

import pytest

from ingestd.net.allow import AllowedHosts


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("cache.example.org", True),
        ("CACHE.example.org.", True),
        ("a.b.example.net", True),
        ("192.0.2.9", True),
        ("::ffff:192.0.2.9", True),
        ("example.net", False),
        ("notexample.net", False),
        ("cache.example.org.example.com", False),
        ("198.51.100.9", False),
        ("", False),
    ],
)
def test_only_listed_hosts_may_be_named(host, allowed):
    hosts = AllowedHosts(["cache.example.org", "*.example.net", "192.0.2.0/24"])
    assert hosts.allows_host(host) is allowed


@pytest.mark.parametrize(
    "address",
    [
        "127.0.0.1",
        "0.0.0.0",
        "10.1.2.3",
        "172.16.0.1",
        "192.168.1.1",
        "169.254.10.10",
        "100.64.0.1",
        "224.0.0.1",
        "::1",
        "::",
        "fd00::1",
        "fe80::1",
        "::ffff:10.1.2.3",
        "64:ff9b::10.1.2.3",
        "2002:a01:203::",
        "no address",
    ],
)
def test_a_wildcard_does_not_open_private_addresses(address):
    assert not AllowedHosts(["*"]).allows_address(address)


def test_public_addresses_and_named_private_ones_are_open():
    hosts = AllowedHosts(["cache.example.org", "10.1.0.0/16"])
    assert hosts.allows_address("93.184.215.14")
    assert hosts.allows_address("10.1.2.3")
    assert not hosts.allows_address("10.2.0.1")


@pytest.mark.parametrize("entry", ["https://cache.example.org", "cache.example.org:443", "10.0.0.0/33", ""])
def test_an_entry_that_could_match_nothing_is_refused(entry):
    with pytest.raises(ValueError, match="is not a host name"):
        AllowedHosts([entry])
