"""A chart as a page shows it."""

from dataclasses import dataclass

from markupsafe import Markup


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    description: str
    """What the chart shows, in words: its caption and its text alternative."""
    svg: Markup
