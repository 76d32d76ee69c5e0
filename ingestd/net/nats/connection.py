"""Connections to NATS servers through nats-py, and requests to JetStream.

nats-py is never left to reconnect. It would send its buffer on the next connection, ahead of older messages
that were lost with the last one. Every failure is a `NetError`, with its `fault`.
"""

import asyncio
import itertools
import re
import ssl
import time
from collections.abc import Awaitable, Callable, Coroutine, Mapping
from typing import Any, NoReturn

import orjson
from nats import errors
from nats.aio.msg import Msg

from ingestd.model import Fault
from ingestd.net.nats.client import LeanClient
from ingestd.net.nats.settings import NatsSettings, NatsUrl
from ingestd.net.tcp import NetError, explain
from ingestd.net.tls import ClientTlsSettings, TlsError
from ingestd.util.backoff import Backoff
from ingestd.util.settings import SecretError

CLOSE_SECONDS = 1.0
DENIED = re.compile(r'permissions violation for publish to "(.*?)"')
"""How nats-py passes on that the user may not publish on a subject. It puts the subject in lower case."""

Json = dict[str, Any]


class ApiError(NetError):
    """JetStream answered a request with an error. `code` is its `err_code`."""

    def __init__(self, what: str, error: Mapping[str, Any]) -> None:
        self.code: int = error.get("err_code", 0)
        self.description: str = error.get("description", "")
        detail = f"{what}: {self.description}"
        super().__init__("connection" if error.get("code") == 503 else "refused", detail)


class NatsConnection:
    """One connection to one server, which is not reused."""

    def __init__(self, settings: NatsSettings, url: NatsUrl) -> None:
        self.url = url
        self.client = LeanClient()
        self.on_denied: Callable[[str], bool] = lambda _subject: False
        """Told of a subject that is forbidden to the user. Unless it returns True, the connection ends."""
        self._settings = settings
        self._ended: asyncio.Future[NetError] = asyncio.get_running_loop().create_future()
        self._requests: dict[str, tuple[str, asyncio.Future[Msg]]] = {}
        self._numbers = itertools.count()
        self._inbox = ""

    async def open(self) -> None:
        settings = self._settings
        user, password, tls = await asyncio.to_thread(self._read_credentials)
        connecting = self.client.connect(
            f"nats://{self.url.address}",
            name="gts-ingestd",
            user=user,
            password=password or (user and ""),
            tls=tls,
            error_cb=self._on_error,
            closed_cb=self._on_closed,
            allow_reconnect=False,
            max_reconnect_attempts=1,
            reconnect_time_wait=0,
            connect_timeout=settings.timeout,  # type: ignore[arg-type]
            ping_interval=settings.keep_alive,  # type: ignore[arg-type]
            max_outstanding_pings=1,
            pending_size=0,  # Callers bound what they have in flight.
            skip_subject_validation=True,
        )
        try:
            await self.run(connecting)
        except NetError as error:
            # In TLS 1.3, the server's reason can be lost when it closes the connection.
            if tls and error.fault == "connection" and self.client.is_asked_for_certificate:
                cause = f"it wants a client certificate, and seems to refuse ours or find none ({error})"
                raise NetError("certificate", cause) from None
            raise
        self._inbox = await self.client.listen(self._on_answer)

    async def close(self) -> None:
        """Send what is still in the buffer, if the server takes it soon."""
        closing = asyncio.create_task(self.client.close())
        closing.add_done_callback(lambda task: task.cancelled() or task.exception())
        await asyncio.wait([closing], timeout=CLOSE_SECONDS)
        closing.cancel()

    async def run(self, *jobs: Coroutine[Any, Any, None]) -> None:
        """Run the jobs side by side, until the first of them ends or the connection does."""
        tasks: list[asyncio.Future[Any]] = [asyncio.create_task(job) for job in jobs]
        try:
            done, _ = await asyncio.wait([*tasks, self._ended], return_when=asyncio.FIRST_COMPLETED)
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
        if self._ended.done():
            raise self._ended.result()
        try:
            done.pop().result()
        except (errors.Error, OSError) as error:
            raise _explain(self.client.last_error or error) from None

    async def ask(self, what: str, api: str, request: Json | None = None) -> Json:
        """Send a request to JetStream's API. `what` starts the text of an error."""
        subject, reply = f"$JS.API.{api}", f"{self._inbox}{next(self._numbers)}"
        answered: asyncio.Future[Msg] = asyncio.get_running_loop().create_future()
        self._requests[reply] = subject, answered
        try:
            await self.client.publish(subject, orjson.dumps(request) if request else b"", reply)
            async with asyncio.timeout(self._settings.timeout):
                message = await answered
        except TimeoutError:
            raise NetError("timeout", f"{what}: JetStream did not answer in time") from None
        finally:
            del self._requests[reply]
        if not message.data:
            raise NetError("protocol", f"{what}: JetStream is not enabled on the server, or not ready")
        answer: Json = orjson.loads(message.data)
        if "error" in answer:
            raise ApiError(what, answer["error"])
        return answer

    def _read_credentials(self) -> tuple[str | None, str | None, ssl.SSLContext | None]:
        settings = self._settings
        try:
            tls = (settings.tls or ClientTlsSettings()).context() if settings.uses_tls else None
            return *settings.login_at(self.url), tls
        except TlsError as error:
            raise NetError("certificate", str(error)) from None
        except SecretError as error:
            raise NetError("login", str(error)) from None

    def _on_answer(self, message: Msg) -> None:
        if (request := self._requests.get(message.subject)) and not request[1].done():
            request[1].set_result(message)

    async def _on_error(self, error: Exception) -> None:
        if denied := DENIED.search(str(error)):
            asked = [each for each in self._requests.values() if each[0].lower() == denied[1]]
            for subject, answered in asked:
                if not answered.done():
                    answered.set_exception(ApiError(subject, {"description": "the user may not ask this"}))
            if asked or self.on_denied(denied[1]):
                return
        self._end(error)

    async def _on_closed(self) -> None:
        self._end(self.client.last_error or errors.UnexpectedEOF())

    def _end(self, error: Exception) -> None:
        if not self._ended.done():
            self._ended.set_result(_explain(error))


def _explain(error: Exception) -> NetError:
    text = str(error).removeprefix("nats: ").strip("'")
    if isinstance(error, OSError):
        return explain(error)
    if isinstance(error, errors.SecureConnWantedError):
        return NetError("protocol", "it does not offer TLS")
    if isinstance(error, errors.UnexpectedEOF | errors.ConnectionClosedError):
        return NetError("connection", "it closed the connection")
    if isinstance(error, errors.StaleConnectionError):
        return NetError("timeout", "it did not answer in time")
    if re.search("authoriz|authentic", text, re.IGNORECASE):
        return NetError("login", f"it refused the login ({text.lower()})")
    if "expecting INFO" in text:
        return NetError("protocol", "it does not greet as a NATS server does")
    if "permissions violation" in text:  # nats-py has put the subject in lower case.
        return NetError("refused", re.sub(r"_inbox\.|\$js\.a\w\w\.", lambda start: start[0].upper(), text))
    return NetError("protocol", text)


async def stay_connected(
    settings: NatsSettings,
    use: Callable[[NatsConnection], Awaitable[None]],
    down: Callable[[Fault, str], None],
) -> NoReturn:
    """Call `use` with one connection after another, taking the servers in turn, until cancelled.

    `down` is told the fault of every server that has failed, since the last one seldom explains an outage.
    """
    backoff = Backoff(first=0.05, longest=2)
    faults: dict[str, str] = {}
    while True:
        for url in settings.url:
            connection, started = NatsConnection(settings, url), time.monotonic()
            try:
                await connection.open()
                await use(connection)
            except NetError as error:
                if (lasted := time.monotonic() - started) > settings.timeout:
                    backoff.reset()
                if lasted > 2 * settings.timeout:  # Longer than a failed attempt, so this is a new outage.
                    faults.clear()
                faults[str(url)] = str(error)
                down(error.fault, _in_words(faults))
            finally:
                await connection.close()
        await backoff.wait()


def _in_words(faults: Mapping[str, str]) -> str:
    servers_with: dict[str, list[str]] = {}
    for server, cause in faults.items():
        servers_with.setdefault(cause, []).append(server)
    return "; ".join(f"{', '.join(servers)}: {cause}" for cause, servers in servers_with.items())
