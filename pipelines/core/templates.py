"""Renders `include/templates/`. HTML and SVG are escaped; an undefined name is an error."""

from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from pipelines.core.marks import DERIVED
from pipelines.core.resources import resource


def dollars(amount: float) -> str:
    """An amount as people say it: $20.228 billion, $5.7 million, $1,234."""
    sign, size = "-" if amount <= -0.5 else "", abs(amount)
    if size >= 1e9:
        return f"{sign}${size / 1e9:,.3f} billion"
    return f"{sign}${size / 1e6:,.1f} million" if size >= 1e6 else f"{sign}${size:,.0f}"


def percent(fraction: float, decimals: int = 2) -> str:
    return f"{fraction:.{decimals}%}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(resource("include", "templates")),
        autoescape=select_autoescape(["html", "svg"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"dollars": dollars, "percent": percent, "thousands": "{:,.0f}".format}
    environment.globals["DERIVED"] = DERIVED
    return environment


def render(name: str, /, **values: object) -> str:
    return _environment().get_template(name).render(**values)
