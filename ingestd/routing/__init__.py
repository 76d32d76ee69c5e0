"""Which destinations a bulletin goes to, in what shape and how urgently."""

from ingestd.routing.route import Recipe, Route
from ingestd.routing.router import DECODABLE, Router, Target, once_each, usual_form

__all__ = ["DECODABLE", "Recipe", "Route", "Router", "Target", "once_each", "usual_form"]
