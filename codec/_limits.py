"""Bounds on what one message may cost."""

from typing import NamedTuple


class Limits(NamedTuple):
    """The bounds on what one message may cost.

    Past any of them, decoding stops with a `DecodeError` whose cause is "limit".
    """

    values: int = 16_000_000
    """Values in one message, over all its subsets."""
    nesting: int = 64
    """Sequences and replications inside one another."""
    plan_steps: int = 200_000
    """Descriptors of one message once its sequences are expanded; also the size of the plan cache."""
    learnt_entries: int = 20_000
    """Table entries learnt from one stream."""
