"""Subsets seen as observations: who made them, when and where, and which of two versions counts."""

from codec._kernel import platform_named
from codec._reports.kinds import KINDS
from codec._reports.report import Rank, Report, rank_of, reports

__all__ = ["KINDS", "Rank", "Report", "platform_named", "rank_of", "reports"]
