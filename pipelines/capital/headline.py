"""A result in a few lines, for a terminal."""

from collections.abc import Mapping
from textwrap import fill
from typing import Any

from pipelines.capital.basis import filing_doubts
from pipelines.capital.surpluses import surpluses
from pipelines.core.marks import DERIVED_IN_BRIEF
from pipelines.core.rule_texts import text_label
from pipelines.core.templates import dollars


def headline(capital: Mapping[str, Any]) -> str:
    """From the contents of `capital.json`."""
    title = marked_title(
        capital["enterprise"],
        capital["quarter"],
        generated=capital["generated"],
        statutory=capital["statutory"],
        derived=capital.get("derived", False),
    )
    floorless = " (neither scenario erodes capital, and the rule sets no floor)"
    rows = [
        (
            "Requirement",
            dollars(capital["risk_based_capital"]) + floorless * (capital["risk_based_capital"] < 0),
        ),
        ("Capital held", dollars(capital["total_capital"])),
        *((each.word, str(each)) for each in surpluses(capital)),
        ("Binding scenario", f"{capital['binding_scenario']}-rate, month {capital['binding_month']}"),
        ("Text of the rule", text_label(capital)),
    ]
    if capital["stand_ins"]:
        rows.append(("Rate stand-ins", f"{len(capital['stand_ins'])}, listed in capital.json"))
    if capital["overrides"]:
        rows.append(("Overridden", ", ".join(capital["overrides"])))
    rows += [("IN DOUBT", fill(doubt, 80).replace("\n", "\n" + " " * 20)) for doubt in filing_doubts(capital)]
    return "\n".join([f"{title}: {capital['classification']}", *(f"  {k:<18}{v}" for k, v in rows)])


def marked_title(
    enterprise: str, quarter: str, *, generated: bool, statutory: bool, derived: bool = False
) -> str:
    marks = (
        ["generated sample"] * generated + [DERIVED_IN_BRIEF] * derived + ["NOT STATUTORY"] * (not statutory)
    )
    return f"{enterprise} {quarter}" + (f" ({'; '.join(marks)})" if marks else "")
