"""Every link here leads to a server that the test itself runs on loopback."""

import pytest

from ingestd.net.allow import AllowedHosts
from ingestd.sources.wis2.download import Downloader
from ingestd.sources.wis2.notification import FetchError
from tests.support.wis2 import Cache


@pytest.fixture
def cache():
    with Cache() as server:
        yield server


async def fetch(link, allow=("127.0.0.1",), timeout=20):
    async with Downloader(AllowedHosts(allow), max_size=1000, timeout=timeout) as downloader:
        return await downloader.fetch(link)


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
