"""How bulletins and records lie in a stream: subjects, partitions, headers, and the consumers of decoders."""

import re
from collections.abc import Sequence
from hashlib import sha256
from typing import NamedTuple

from ingestd.net.nats.connection import ApiError, Json, NatsConnection
from ingestd.net.tcp import NetError

RECEIVED_HEADER = "Gts-Received"
"""When the first daemon received the bulletin, in seconds since 1970."""
FORM_HEADER, HEADING_HEADER = "Gts-Form", "Gts-Heading"
"""The payload is one bulletin of this form. It starts with this heading, if there is one."""
WIS2_HEADER = "Gts-Wis2"
"""The bulletin's `Wis2Identity`, as JSON."""

NO_SUCH_STREAM, NO_SUCH_CONSUMER = 10059, 10014

_MARK = re.compile(r"gts-ingestd prefix=(\S+) partitions=(\d+)")
_NOT_IN_TOKEN = re.compile(r"[\s.*>\x00-\x1f\x7f]")


class Layout(NamedTuple):
    """The prefix and the number of partitions of a stream. With no partitions, subjects get no last token.

    The stream's description holds both, so that every daemon uses the same.
    """

    prefix: str
    partitions: int

    def __str__(self) -> str:
        return f"gts-ingestd prefix={self.prefix} partitions={self.partitions}"

    @classmethod
    def of_stream(cls, config: Json) -> "Layout | None":
        mark = _MARK.search(config.get("description", ""))
        return cls(mark[1], int(mark[2])) if mark else None

    @property
    def numbers(self) -> range:
        """The partitions to read. A stream with none is read as one."""
        return range(self.partitions or 1)

    def branch(self, send: str) -> str:
        return f"{self.prefix}.{'raw' if send == 'raw' else 'decoded'}"

    def subject(self, send: str, designators: str, topic: str | None) -> str:
        subject = subject_of(topic) if topic else f"{self.branch(send)}.{subject_of(designators)}"
        if not self.partitions:
            return subject
        # Streams that hold messages rely on this hash, so it must never change. A CRC would not do: its
        # low bits can be the same for headings that differ only in ii.
        digest = sha256(designators.replace("/", "").encode()).digest()
        return f"{subject}.{int.from_bytes(digest[:4]) % self.partitions}"

    def raw_bulletins(self, partition: int) -> str:
        """The filter for the raw bulletins of one partition. With no prefix, it is the whole stream."""
        if self.partitions:
            return f"{self.branch('raw')}.*.*.*.*.*.*.{partition}"
        return f"{self.branch('raw')}.>" if self.prefix else ""


def subject_of(topic: str) -> str:
    """One token for each level of an MQTT topic. No text in a level can add a token or a wildcard."""
    return ".".join([level or "_" for level in _NOT_IN_TOKEN.sub("_", topic).split("/")])


def is_covered(subject: str, filters: Sequence[str]) -> bool:
    """Whether one of the filters takes all of the subject, which may have wildcards itself."""
    tokens = subject.split(".")

    def covers(wanted: list[str]) -> bool:
        for mine, theirs in zip(wanted, tokens, strict=False):
            if mine == ">":
                return True
            if theirs == ">" or mine not in ("*", theirs):
                return False
        return len(wanted) == len(tokens)

    return any(covers(each.split(".")) for each in filters)


def consumer_name(group: str, partition: int) -> str:
    return f"ingestd-{group}-{partition}"


def is_clustered(info: Json) -> bool:
    """Whether a stream's info comes from a cluster."""
    return "name" in info.get("cluster", ())


async def stream_info(connection: NatsConnection, stream: str) -> Json | None:
    """None if there is no such stream."""
    try:
        info = await connection.ask(f"stream {stream}", f"STREAM.INFO.{stream}")
    except ApiError as error:
        if error.code != NO_SUCH_STREAM:
            raise
        return None
    # A server that is left alone still answers, although its stream takes and gives nothing.
    if is_clustered(info) and not info["cluster"].get("leader"):
        raise NetError("connection", f"stream {stream} has no leader, which needs most of its servers")
    return info
