"""The keys that every type of source has."""

from ingestd.settings import Seconds, Settings


class FeedSettings(Settings):
    silent_after: Seconds = 1800.0
    """How long it may bring no bulletin before that is a problem; 0 for ever."""
