"""A result in a few lines, for a terminal."""

from collections.abc import Mapping
from typing import Any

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
    surplus = capital["risk_based_surplus"]
    rows = {
        "Requirement": dollars(capital["risk_based_capital"]),
        "Capital held": dollars(capital["total_capital"]),
        "Surplus" if surplus >= 0 else "Deficit": dollars(abs(surplus)),
        "Binding scenario": f"{capital['binding_scenario']}-rate, month {capital['binding_month']}",
        "Text of the rule": text_label(capital),
    }
    if capital["risk_based_capital"] < 0:
        rows["Requirement"] += " (neither scenario erodes capital, and the rule sets no floor)"
    if capital["stand_ins"]:
        rows["Rate stand-ins"] = f"{len(capital['stand_ins'])}, listed in capital.json"
    if capital["overrides"]:
        rows["Overridden"] = ", ".join(capital["overrides"])
    return "\n".join([f"{title}: {capital['classification']}", *(f"  {k:<18}{v}" for k, v in rows.items())])


def marked_title(
    enterprise: str, quarter: str, *, generated: bool, statutory: bool, derived: bool = False
) -> str:
    marks = (
        ["generated sample"] * generated + [DERIVED_IN_BRIEF] * derived + ["NOT STATUTORY"] * (not statutory)
    )
    return f"{enterprise} {quarter}" + (f" ({'; '.join(marks)})" if marks else "")
