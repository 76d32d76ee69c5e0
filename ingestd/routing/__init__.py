"""Which destinations a bulletin goes to, in what shape and how urgently."""

from ingestd.routing.route import Recipe, Route
from ingestd.routing.router import Router, once_each

__all__ = ["Recipe", "Route", "Router", "once_each"]
