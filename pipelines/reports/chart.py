"""A chart as a page shows it."""

from dataclasses import dataclass

from markupsafe import Markup

# Slow to import, so a command may have a helper draw: see `core.helpers`.
DRAWING = "pipelines.reports.drawing"


@dataclass(frozen=True)
class Chart:
    title: str
    unit: str
    description: str
    """What the chart shows, in words: its caption and its text alternative."""
    svg: Markup
