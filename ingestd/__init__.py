"""The gts-ingestd daemon and command line.

Everything in this package is private. Its interfaces are the command line, the configuration, the
topics, the records and the metrics; the Python API is `codec`.
"""

__version__ = "0.2.0"
__all__ = ["__version__"]
