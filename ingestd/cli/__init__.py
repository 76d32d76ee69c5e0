"""The command line. `commands` has a module for each command; the other modules serve them."""

from ingestd.cli.root import main

__all__ = ["main"]
