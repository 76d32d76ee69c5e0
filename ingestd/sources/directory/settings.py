"""The configuration of a directory source."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ingestd.settings import LocalPath, Seconds
from ingestd.sources.settings import FeedSettings


class DirectorySourceSettings(FeedSettings):
    type: Literal["directory"] = "directory"
    path: LocalPath
    after: Literal["keep", "delete", "move"] = "keep"
    move_to: LocalPath | None = None
    settle: Seconds = 2.0
    """How long a file must lie unchanged to count as complete."""
    patience: Seconds = 10.0
    """The same, for a file that ends in the middle of a bulletin."""
    scan_interval: Annotated[Seconds, Field(gt=0)] = 2.0
    """The shortest time between searches for changes that the kernel did not report."""

    @model_validator(mode="after")
    def _check_move(self) -> Self:
        if self.after == "move" and self.move_to is None:
            raise ValueError('after = "move" needs move_to, the folder for files that have been read')
        if self.after != "move" and self.move_to is not None:
            raise ValueError('move_to has no effect without after = "move"')
        if self.move_to is not None and self.move_to.resolve() == self.path.resolve():
            raise ValueError("move_to must not be the watched folder itself")
        return self
