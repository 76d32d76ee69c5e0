"""The command line: one module for each command."""

from ingestd.cli.root import main

__all__ = ["main"]
