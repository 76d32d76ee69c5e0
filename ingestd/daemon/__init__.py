"""Puts the parts together, and starts, reloads and stops them."""

from ingestd.daemon.service import serve

__all__ = ["serve"]
