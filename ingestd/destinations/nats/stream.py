"""The stream that a destination publishes into: it is made if absent, and given the subjects it lacks."""

import math
from collections.abc import Iterator, Sequence

from ingestd.destinations.base import Outbox
from ingestd.destinations.nats.room import OVERHEAD_BYTES, Room
from ingestd.destinations.settings import NatsDestinationSettings
from ingestd.model import Delivery
from ingestd.net.nats.connection import ApiError, Json, NatsConnection
from ingestd.net.nats.layout import Layout, is_clustered, is_covered, stream_info, subject_of
from ingestd.net.nats.settings import NatsSettings
from ingestd.net.tcp import NetError
from ingestd.routing.topics import FIELD
from ingestd.telemetry import log

NANOSECONDS = 10**9
AMPLE_MESSAGES = 200_000
"""A stream with less room than this could fill up before it is looked at again."""
NO_PEERS, NO_STORAGE = 10005, 10047
MAX_KNOWN_SUBJECTS = 50_000


class Stream:
    """What is known of the stream, as of the last call of `refresh`."""

    def __init__(self, settings: NatsDestinationSettings, outbox: Outbox) -> None:
        self.layout = Layout(settings.prefix, settings.partitions or 0)
        self.known_subjects: set[str] = set()
        """Subjects that the stream is known to take."""
        self.is_clustered = self.is_nearly_full = False
        self.room = Room()
        self._settings, self._outbox = settings, outbox
        self._config: Json = {}
        self._warnings: set[str] = set()
        self._subjects_read: dict[str, list[str]] = {}
        """The subjects of streams that this daemon reads, as far as they were asked for since `refresh`."""

    @property
    def largest_message(self) -> float:
        whole = min(self._config["max_bytes"], self.room.capacity) - OVERHEAD_BYTES
        limits: list[float] = [self._config.get("max_msg_size", -1), whole]
        return min([each for each in limits if each > 0], default=math.inf)

    async def prepare(self, connection: NatsConnection) -> None:
        """Make the stream, or bring one that exists in line with the routes."""
        await self.refresh(connection)
        marked = Layout.of_stream(self._config)
        if marked and marked.partitions != self.layout.partitions:
            raise NetError(
                "refused",
                f"stream {self._settings.stream} was set up with {marked.partitions or 'no'} partitions, and "
                f"this destination has {self.layout.partitions or 'none'}; to change that, use a new stream",
            )
        await self._make_room(connection)
        try:
            await self._extend(connection, self._routed_subjects())
        except ApiError as error:  # Its owner may have given it just the subjects that occur.
            if error.fault != "refused":
                raise
            self._warn("the stream cannot be adapted to the routes", str(error))

    async def refresh(self, connection: NatsConnection) -> None:
        info = await stream_info(connection, self._settings.stream) or await self._make(connection)
        config, state = info["config"], info["state"]
        if config.get("subjects") != self._config.get("subjects"):
            self.known_subjects.clear()
        self._config = config
        self._subjects_read.clear()
        limits = (state["bytes"], config["max_bytes"]), (state["messages"], config["max_msgs"])
        shares = [used / most for used, most in limits if most > 0 and config["discard"] == "new"]
        self._outbox.events.stream_fill(max(shares, default=None))
        self.is_clustered = is_clustered(info)
        self.room.note(state["bytes"], config["max_bytes"] if config["discard"] == "new" else -1)
        self.is_nearly_full = config["discard"] == "new" and (
            not self.room.is_ample
            or 0 < config["max_msgs"] < state["messages"] + AMPLE_MESSAGES
            or config.get("discard_new_per_subject", False)
        )
        for risk in self._ways_to_lose_messages():
            self._warn("the stream can drop messages that nobody has read", risk)
        if config["num_replicas"] < self._settings.replicas:
            self._warn("the stream has fewer replicas than configured", f"it has {config['num_replicas']}")
        if self._settings.work_queue and config["retention"] != "workqueue":
            self._warn("the stream is not a work queue", "work_queue applies only when a stream is made")

    async def came_from_owner(self, connection: NatsConnection, subject: str, delivery: Delivery) -> bool:
        """Whether this raw bulletin was read from the stream that owns the subject, and so is stored there.

        A decoder's default routes send text on raw. Were that refused, it would in time stop the partition.
        """
        if delivery.send != "raw" or delivery.topic or is_covered(subject, self._config.get("subjects", ())):
            return False
        if not (origin := self._streams_read().get(delivery.source)):
            return False
        if origin not in self._subjects_read:
            info = await stream_info(connection, origin)
            self._subjects_read[origin] = info["config"].get("subjects", []) if info else []
        return is_covered(subject, self._subjects_read[origin])

    async def admit(self, connection: NatsConnection, subject: str, send: str) -> None:
        """See that the stream takes the subject. A reload or a resend can bring one that it was not given."""
        if not is_covered(subject, self._config.get("subjects", ())):
            await self.refresh(connection)
            choices = [*self._routed_subjects(), f"{self.layout.branch(send)}.>", subject]
            await self._extend(connection, [next(each for each in choices if is_covered(subject, [each]))])
        if len(self.known_subjects) >= MAX_KNOWN_SUBJECTS:
            self.known_subjects.clear()
        self.known_subjects.add(subject)

    async def _make(self, connection: NatsConnection) -> Json:
        """Subjects that belong to another stream are left out, so that they hold up nothing else."""
        name, free, taken = self._settings.stream, [], []
        what = f"cannot make stream {name}"
        for subject in self._routed_subjects():
            owners = (await connection.ask(what, "STREAM.NAMES", {"subject": subject}))["streams"] or ()
            if others := [each for each in owners if each != name]:
                taken.append(f"{subject} belongs to stream {others[0]}")
            else:
                free.append(subject)
        if taken and not free:
            raise NetError("refused", f"{what}: {' and '.join(taken)}; choose another prefix")
        return await _set_up(connection, what, "CREATE", self._new_config() | {"subjects": free})

    async def _make_room(self, connection: NatsConnection) -> None:
        """A stream of our own follows a larger `max_size` and any `max_age`, so that a full one can be cured.

        A smaller size is not applied, since the server would drop messages to reach it. The server wants no
        `duplicate_window` above `max_age`, so the window shrinks with the age, and must grow with it again.
        """
        if not self._is_ours():
            return
        config, wanted = dict(self._config), self._new_config()
        if 0 < config["max_bytes"] < wanted["max_bytes"]:
            config["max_bytes"] = wanted["max_bytes"]
        config["max_age"] = wanted["max_age"] or config["max_age"]
        window = max(config["duplicate_window"], wanted["duplicate_window"])
        config["duplicate_window"] = min(window, config["max_age"] or window)
        if config != self._config:
            try:
                await _set_up(connection, f"stream {self._settings.stream}", "UPDATE", config)
            except ApiError as error:
                self._warn("the stream cannot be given its max_size and max_age", str(error))
            await self.refresh(connection)

    async def _extend(self, connection: NatsConnection, wanted: Sequence[str]) -> None:
        name, config = self._settings.stream, dict(self._config)
        if missing := [each for each in wanted if not is_covered(each, config.get("subjects", ()))]:
            config["subjects"] = _widest([*config.get("subjects", ()), *missing])
        if self.layout.partitions and not Layout.of_stream(config):
            config["description"] = f"{config.get('description') or 'Filled by'} {self.layout}"
        if config != self._config:
            what = f"cannot add {' and '.join(missing) or 'the number of partitions'} to stream {name}"
            self._config = (await connection.ask(what, f"STREAM.UPDATE.{name}", config))["config"]

    def _is_ours(self) -> bool:
        return bool(self._config.get("description") == str(self.layout))

    def _streams_read(self) -> dict[str, str]:
        """The stream of each NATS source that has a server in common with this destination."""
        return {
            name: each.stream
            for name, each in self._outbox.source_settings().items()
            if isinstance(each, NatsSettings) and each.shares_server(self._settings)
        }

    def _routed_subjects(self) -> list[str]:
        routed = self._outbox.routed()
        if self._streams_read():
            # The raw subjects may be meant for the stream that is read, even if that is not made yet.
            routed = routed - {("raw", None)} or routed
        return _widest([self._filter_for(send, template) for send, template in routed])

    def _filter_for(self, send: str, template: str | None) -> str:
        """The filter for all subjects that a route can give."""
        if template is None:
            return f"{self.layout.branch(send)}.>"
        tokens: list[str] = []
        for level in template.split("/"):
            fields = [name.lower() for name in FIELD.findall(level)]
            if "wis2_topic" in fields:  # It stands for several levels.
                return ".".join([*tokens, ">"])
            tokens.append("*" if fields else subject_of(level))
        return ".".join([*tokens, "*"] if self.layout.partitions else tokens)

    def _new_config(self) -> Json:
        settings = self._settings
        window = min(settings.duplicate_window, settings.max_age or settings.duplicate_window)
        return {
            "name": settings.stream,
            "description": str(self.layout),
            "retention": "workqueue" if settings.work_queue else "limits",
            "discard": "new",
            "storage": "file",
            "num_replicas": settings.replicas,
            "max_bytes": int(settings.max_size or -1),
            "max_age": int((settings.max_age or 0) * NANOSECONDS),
            "duplicate_window": int(window * NANOSECONDS),
        }

    def _ways_to_lose_messages(self) -> Iterator[str]:
        config = self._config
        if config["discard"] == "old":
            yield "its discard policy is old, so it drops its oldest messages at its limits; set it to new"
        if config.get("max_msgs_per_subject", 0) > 0 and not config.get("discard_new_per_subject"):
            yield f"it keeps only {config['max_msgs_per_subject']} messages of each subject"
        is_chosen = self._is_ours() or config["max_age"] == self._new_config()["max_age"]
        if config["max_age"] and not (self._settings.max_age and is_chosen):
            yield f"its max_age removes every message after {config['max_age'] / NANOSECONDS:g} seconds"
        if config["retention"] == "interest":
            yield "its retention is interest, so it keeps nothing for a consumer that is not made yet"
        if config["storage"] == "memory":
            yield "its storage is memory, so a restart empties it"

    def _warn(self, event: str, detail: str) -> None:
        if detail not in self._warnings:
            self._warnings.add(detail)
            log.warning(event, destination=self._outbox.name, stream=self._settings.stream, detail=detail)


async def _set_up(connection: NatsConnection, what: str, verb: str, config: Json) -> Json:
    try:
        return await connection.ask(what, f"STREAM.{verb}.{config['name']}", config)
    except ApiError as error:
        if error.code == NO_STORAGE:
            cause = "the max_size of all streams together would be above the server's max_file_store"
        elif error.code == NO_PEERS:
            cause = (
                f"{error.description}: replicas = {config['num_replicas']} needs that many servers "
                "up, each with a max_file_store that holds the max_size of all its streams"
            )
        else:
            raise
        raise ApiError(what, {"description": cause}) from None


def _widest(filters: Sequence[str]) -> list[str]:
    """A server refuses a stream whose subjects overlap, so those that another one covers are left out."""
    distinct = set(filters)
    return sorted(each for each in distinct if not is_covered(each, list(distinct - {each})))
