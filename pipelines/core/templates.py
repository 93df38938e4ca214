"""Renders `include/templates/`. HTML and SVG are escaped; an undefined name is an error."""

from functools import cache
from typing import NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from pipelines.core.marks import DERIVED
from pipelines.core.resources import resource


def dollars(amount: float) -> str:
    """An amount as people say it: $20.228 billion, $5.7 million, $1,234."""
    sign, size = "-" if amount <= -0.5 else "", abs(amount)
    if size >= 1e9:
        return f"{sign}${size / 1e9:,.3f} billion"
    return f"{sign}${size / 1e6:,.1f} million" if size >= 1e6 else f"{sign}${size:,.0f}"


class Unit(NamedTuple):
    size: float
    name: str

    @property
    def short(self) -> str:
        return {1e6: "$m", 1e3: "$k"}.get(self.size, "$")

    def whole(self, amount: float) -> str:
        return f"{amount / self.size:z,.0f}"


def unit_for(capital: float) -> Unit:
    """The largest in which a firm's capital still has three digits."""
    units = (Unit(1e6, "$ million"), Unit(1e3, "$ thousand"))
    return next((unit for unit in units if abs(capital) >= 100 * unit.size), Unit(1, "dollars"))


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
    environment.globals |= {"DERIVED": DERIVED, "unit_for": unit_for}
    return environment


def render(name: str, /, **values: object) -> str:
    return _environment().get_template(name).render(**values)
