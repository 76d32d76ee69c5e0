"""Writing files into a folder."""

from ingestd.destinations.directory.destination import DirectoryDestination

__all__ = ["DirectoryDestination"]
