"""The only exceptions that leave the codec."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from codec._message import Message

Cause = Literal["damaged", "tables", "unsupported", "limit"]


class CodecError(ValueError):
    """Base of every error that the codec raises."""


class TableError(CodecError):
    """The error for a table file that cannot be read. The text names the file and the line."""


class MessageError(CodecError):
    """A fault in one message: `reason`, and as much of its place as is known.

    `offset` counts octets from the start of the message, and `subset` counts from 0.
    """

    def __init__(
        self,
        reason: str,
        cause: Cause = "damaged",
        *,
        offset: int | None = None,
        subset: int | None = None,
        descriptor: str | None = None,
    ) -> None:
        super().__init__(reason)
        self.reason = reason
        self.cause = cause
        self.offset = offset
        self.subset = subset
        self.descriptor = descriptor

    def __str__(self) -> str:
        known = {"offset": self.offset, "subset": self.subset, "descriptor": self.descriptor}
        place = ", ".join(f"{name} {value}" for name, value in known.items() if value is not None)
        return f"{self.reason} ({place})" if place else self.reason


class DecodeError(MessageError):
    """The error for a message that cannot be decoded. `partial` is what was read before the fault."""

    partial: Message | None = None

    @property
    def advice(self) -> str | None:
        """If a table is lacking: whose table is wanted, and the folder in which it belongs."""
        program = None if self.partial is None else self.partial._program
        if program is None or self.cause != "tables":
            return None
        plan = program.plan
        wanted = plan.unknown.get(self.descriptor or "") or next(iter(plan.borrowed), None)
        return None if wanted is None else plan.tables.advice(wanted)

    def __str__(self) -> str:
        return f"{super().__str__()}. {self.advice}" if self.advice else super().__str__()


class EncodeError(MessageError):
    """The error for values that cannot be written as the descriptors ask."""
