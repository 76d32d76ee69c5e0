"""Every link here leads to a server that the test itself runs on loopback."""

import asyncio
import random
import socket
import threading
from contextlib import AsyncExitStack

import pytest
from pydantic import ValidationError

from ingestd.net.allow import AllowedHosts
from ingestd.net.http import HttpLogin
from ingestd.sources.settings import Wis2SourceSettings
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.notification import FetchError
from tests.support.waiting import eventually
from tests.support.wis2 import Cache


async def fetch(link, allow=("127.0.0.1",), timeout=20, **options):
    downloader = Downloader(AllowedHosts(allow), timeout=timeout, **{"max_size": 1000} | options)
    async with downloader, downloader.fetch(link) as data:
        return data


async def refusal(link, **options):
    with pytest.raises(FetchError) as caught:
        await fetch(link, **options)
    return caught.value


async def test_follows_redirects_among_allowed_hosts(cache):
    assert await fetch(cache.offer(cache.offer(b"data"))) == b"data"


async def test_a_host_that_is_not_allowed_is_never_asked(cache):
    error = await refusal(cache.offer(b"data"), allow=["cache.example.org"])
    assert (str(error), error.final) == ("the host 127.0.0.1 is not in allow", True)
    assert cache.requests == []


async def test_a_redirect_cannot_leave_the_allowed_hosts(cache):
    with Cache("127.0.0.2") as other:
        assert "127.0.0.2 is not in allow" in str(await refusal(cache.offer(other.offer(b"data"))))
        assert other.requests == []


@pytest.mark.parametrize(("host", "allow"), [("127.0.0.1", "*"), ("localhost", "localhost")])
async def test_a_private_address_must_be_named(cache, host, allow):
    error = await refusal(cache.offer(b"data").replace("127.0.0.1", host), allow=[allow])
    assert "private address" in str(error)
    assert error.final
    assert cache.requests == []


async def test_a_name_may_stand_for_a_private_address_that_is_named(cache):
    link = cache.offer(b"data").replace("127.0.0.1", "localhost")
    assert await fetch(link, allow=["localhost", "127.0.0.1"]) == b"data"


async def test_only_http_is_followed(cache, tmp_path):
    (tmp_path / "file").write_bytes(b"data")
    for link in ((tmp_path / "file").as_uri(), cache.offer(f"ftp://127.0.0.1:{cache.port}/file")):
        assert "only http and https" in str(await refusal(link))


async def test_endless_redirects_end(cache):
    assert "redirects" in str(await refusal(cache.offer(f"{cache.url}/0")))


async def test_size_is_limited(cache):
    assert len(await fetch(cache.offer(bytes(1000)))) == 1000
    error = await refusal(cache.offer(bytes(1001)))
    assert (error.fault, error.final) == ("limit", True)


async def test_time_is_limited(cache):
    cache.answering.clear()
    error = await refusal(cache.offer(b"data"), timeout=0.05)
    assert (error.fault, error.final) == ("timeout", False)


@pytest.mark.parametrize(("status", "final"), [(404, False), (503, False), (403, True)])
async def test_only_a_passing_refusal_is_worth_another_try(cache, status, final):
    assert (await refusal(cache.offer(status))).final is final


def login(folder, secret, **keys):
    (folder / "secret").write_bytes(secret)
    return HttpLogin(**keys, **{"password_file" if keys else "token_file": folder / "secret"})


def source_keys(**keys):
    settings = Wis2SourceSettings(url="mqtt://127.0.0.1", topics=["#"], **keys)
    return {"logins": settings.logins, "proxy": settings.proxy}


@pytest.mark.parametrize(
    ("secret", "keys", "header"),
    [
        (b"abc\n", {}, "Bearer abc"),
        (b"\xef\xbb\xbfBearer abc \r\n", {}, "Bearer abc"),
        (b"open sesame\n", {"username": "Aladdin"}, "Basic QWxhZGRpbjpvcGVuIHNlc2FtZQ=="),
    ],
)
async def test_a_login_goes_to_its_host_alone(cache, tmp_path, secret, keys, header):
    cache.authorization = header
    logins = {"127.0.0.1": login(tmp_path, secret, **keys)}
    with Cache("127.0.0.2") as other:
        link = other.offer(cache.offer(other.offer(b"data")))
        assert await fetch(link, allow=["127.0.0.0/8"], logins=logins) == b"data"
    assert [each["Authorization"] for each in other.headers] == [None, None]


async def test_a_login_for_one_port_goes_to_no_other(cache, tmp_path):
    with Cache() as other:
        keys = source_keys(logins={f"127.0.0.1:{cache.port}": login(tmp_path, b"abc")})
        await fetch(cache.offer(other.offer(b"data")), **keys)
    assert [each["Authorization"] for each in cache.headers + other.headers] == ["Bearer abc", None]


async def test_a_missing_login_is_final_and_a_wrong_one_is_not(cache, tmp_path):
    cache.authorization, link = "Bearer right", cache.offer(b"data")
    logins = {"127.0.0.1": login(tmp_path, b"wrong")}
    errors = [await refusal(link), await refusal(link, logins=logins)]
    (tmp_path / "secret").unlink()
    errors.append(await refusal(link, logins=logins))
    assert [(each.fault, each.final) for each in errors] == [
        ("login", True),
        ("login", False),
        ("login", False),
    ]
    assert "add 127.0.0.1 to logins" in str(errors[0])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"logins": {"a": {"username": "me"}}}, "either token_file"),
        ({"logins": {"a": {}}}, "either token_file"),
        ({"logins": {"https://a": {"token_file": "t"}}}, "for one host"),
        ({"proxy": "socks5://me:secret@a:1080"}, "a proxy's URL is"),
    ],
)
def test_wrong_keys(keys, words):
    with pytest.raises(ValidationError, match=words) as caught:
        source_keys(**keys)
    assert "secret" not in str(caught.value)


async def test_the_proxy_is_asked_with_its_login_and_only_for_allowed_hosts(cache):
    """The cache plays the proxy, which needs no place in the allow-list."""
    keys = source_keys(proxy=cache.url.replace("//", "//me:p%40ss@"))
    with Cache("127.0.0.2") as origin:
        link = cache.offer(b"data").replace(cache.url, origin.url)
        assert await fetch(link, allow=["127.0.0.2"], **keys) == b"data"
        assert "not in allow" in str(await refusal(link, **keys))
        for host, allow in (("127.0.0.2", "*"), ("localhost", "localhost")):
            assert "private address" in str(
                await refusal(link.replace("127.0.0.2", host), allow=[allow], **keys)
            )
        error = await refusal(link.replace("http:", "https:"), allow=["127.0.0.2"], **keys)
    assert (error.fault, str(error)) == ("login", f"the proxy {cache.url} answered 407")
    assert (cache.requests, origin.requests) == ([link, f"127.0.0.2:{origin.port}"], [])
    assert [each["Proxy-Authorization"] for each in cache.headers] == ["Basic bWU6cEBzcw=="] * 2


LARGE = random.Random(1).randbytes(700_000)


async def test_large_data_waits_on_disk_until_it_has_its_turn_in_memory(cache, tmp_path):
    downloader = Downloader(AllowedHosts(["127.0.0.1"]), max_size=len(LARGE), timeout=20, folder=tmp_path)
    async with downloader, AsyncExitStack() as held:
        for _ in range(2):
            assert await held.enter_async_context(downloader.fetch(cache.offer(LARGE))) == LARGE

        async def take(data):
            async with downloader.fetch(cache.offer(data)) as taken:
                return taken

        third = asyncio.create_task(take(LARGE))
        await eventually(lambda: downloader._large._waiters)
        assert await take(b"warning") == b"warning"
        assert (third.done(), list(tmp_path.iterdir())) == (False, [])
        await held.aclose()
        assert await third == LARGE


async def test_a_download_that_the_disk_cannot_take_is_tried_again(cache, tmp_path):
    error = await refusal(cache.offer(LARGE), max_size=len(LARGE), folder=tmp_path / "gone")
    assert (error.fault, error.final) == ("filesystem", False)


async def test_hosts_whose_name_server_is_silent_delay_no_other(cache, monkeypatch):
    asked, released, look_up = [], threading.Event(), socket.getaddrinfo

    def slow_look_up(host, *arguments):
        if host.endswith(".invalid"):
            asked.append(host)
            released.wait()
            raise socket.gaierror(socket.EAI_AGAIN, "no answer")
        return look_up(host, *arguments)

    monkeypatch.setattr(socket, "getaddrinfo", slow_look_up)
    async with Downloader(AllowedHosts(["*", "127.0.0.1", "::1"]), max_size=9, timeout=20) as downloader:

        async def take(link):
            async with downloader.fetch(link) as data:
                return data

        stuck = asyncio.gather(*(take(f"http://{n}.invalid/") for n in range(40)), return_exceptions=True)
        try:
            await eventually(lambda: len(asked) == 40)
            assert await take(cache.offer(b"data").replace("127.0.0.1", "localhost")) == b"data"
        finally:
            released.set()
        assert {each.fault for each in await stuck} == {"connection"}
