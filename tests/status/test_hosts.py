import http.client
import socket
from contextlib import closing

import pytest

from ingestd.status.hosts import HostCheck


def status_of(served, path, host, **headers):
    with closing(http.client.HTTPConnection(*served.address, timeout=30)) as connection:
        connection.request("GET", path, headers={"Host": host.format(served.address.port), **headers})
        return connection.getresponse().status


@pytest.mark.parametrize("host", ["other.example:{}", "localhost.other.example:{}", "OTHER.example.:0{}"])
def test_our_port_under_a_foreign_name_gets_only_metrics_and_health(served, host):
    for path in ("/", "/static/main.js", "/api/summary", "/api/bulletins", "/api/missing"):
        assert status_of(served, path, host, **{"X-Forwarded-Host": "localhost"}) == 403
    assert [status_of(served, path, host) for path in ("/metrics", "/healthz", "/readyz")] == [200] * 3


def test_a_tunnel_a_proxy_and_the_machines_own_name_get_in(served):
    own = [f"{name}:{{}}" for name in (socket.gethostname().upper(), socket.getfqdn())]
    loopback = ["127.0.0.1:{}", "[::1]:{}", "localhost:{}", "LOCALHOST.:{}", "gts.localhost:{}"]
    loopback += ["localhost.localdomain:{}", "ip6-localhost:{}"]
    for host in [*own, *loopback, "localhost:8000", "gts.example", "gts.example:8443", ""]:
        assert status_of(served, "/api/summary", host) == 200, host


@pytest.mark.parametrize(
    ("address", "header", "is_foreign"),
    [
        (("127.0.0.1", 9464), "Ops.example:9464", False),
        (("0.0.0.0", 9464), "other.example:9464", False),
        (("::1", 80), "other.example", True),
    ],
)
async def test_configured_names_and_other_addresses(address, header, is_foreign):
    check = HostCheck(["ops.example"])
    check.listening_on([address])
    assert await check.is_foreign(header) == is_foreign
