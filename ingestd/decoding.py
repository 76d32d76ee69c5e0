"""The decoder of bulletin bodies, which the workers and the command line share."""

from codec._stream import BodyDecoder

__all__ = ["BodyDecoder"]
