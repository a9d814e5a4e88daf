"""The papers' tables, recomputed from their own data beside the printed values."""

from fewlives.comparisons.papers import axle, bearings, excavator, lugs, plates
from fewlives.comparisons.papers.base import Paper, Row, Table

PAPERS: dict[str, Paper] = {
    "excavator": excavator.PAPER,
    "lugs": lugs.PAPER,
    "bearings": bearings.PAPER,
    "plates": plates.PAPER,
    "axle": axle.PAPER,
}

__all__ = ["PAPERS", "Paper", "Row", "Table"]
