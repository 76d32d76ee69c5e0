import asyncio
import http.client
import json
from contextlib import closing

import pytest

from ingestd.model import StartError
from ingestd.status import api
from ingestd.status.model import BulletinSummary, OpenedBulletin
from ingestd.status.server import WebServer


def ask(served, path, method="GET"):
    with closing(http.client.HTTPConnection(*served.address, timeout=30)) as connection:
        connection.request(method, path)
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_health_and_readiness_are_separate_and_say_why(served):
    assert (ask(served, "/healthz"), ask(served, "/readyz")) == ((200, "ok\n"), (200, "ready\n"))
    served.why_not_ready = "the spool is full"
    assert (ask(served, "/healthz")[0], ask(served, "/readyz")) == (200, (503, "the spool is full\n"))
    served.why_stalled = "no commit"
    assert ask(served, "/healthz") == (503, "no commit\n")


@pytest.mark.parametrize(
    ("method", "path", "status"),
    [
        ("POST", "/api/quarantine", 405),
        ("DELETE", "/api/bulletins/1", 405),
        ("GET", "/static/../server.py", 404),
        ("GET", "/api/bulletins/7", 404),
        ("GET", "/api/bulletins/" + "9" * 30, 404),
        ("GET", "/api/bulletins/1?skip=-1", 400),
    ],
)
def test_what_cannot_be_had_is_refused(served, method, path, status):
    assert ask(served, path, method)[0] == status


@pytest.mark.parametrize(
    ("search", "found"), [("", 2), ("+ismd01++okpr", 1), ("%25", 0), ("%00", 0), ("%FF", 0)]
)
def test_a_search_is_plain_text_in_any_case(served, search, found):
    served.bulletins = [BulletinSummary(1, 0, "rth", heading, "BUFR", 1) for heading in ("ISMD01 OKPR", None)]
    assert len(json.loads(ask(served, f"/api/search?search={search}")[1])["bulletins"]) == found
    assert len(json.loads(ask(served, f"/api/bulletins?search={search}")[1])) == found


def test_a_bulletin_comes_a_page_of_subsets_at_a_time(served):
    served.opened[1] = OpenedBulletin([b'{"subset": %d}' % n for n in range(60)], 60, ["cut short"])
    page = json.loads(ask(served, "/api/bulletins/1?skip=25")[1])
    assert [record["subset"] for record in page["records"]] == list(range(25, 50))
    assert (page["subsets"], page["errors"]) == (60, ["cut short"])


def test_a_busy_daemon_says_so_instead_of_hanging(served, monkeypatch):
    monkeypatch.setattr(api, "TURN_TIMEOUT_SECONDS", 0.01)
    served.causes = lambda: asyncio.Event().wait()
    assert ask(served, "/api/quarantine/causes") == (503, "The daemon is too busy to answer. Try again.")


async def test_a_port_in_use_is_one_clear_line(served):
    with pytest.raises(StartError, match=f"cannot serve HTTP on {served.address}: address already in use"):
        await WebServer(served.address, served.status).start()
