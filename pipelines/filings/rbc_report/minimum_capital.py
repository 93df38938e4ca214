"""The filed minimum capital decides the class, so it is set beside what the report's own balances give."""

import math
from dataclasses import replace

from pipelines.core.quality import Finding
from pipelines.core.rulebook import load_rule
from pipelines.core.templates import dollars
from pipelines.filings.rbc_report.accounts import convert
from pipelines.filings.rbc_report.report import Report
from stress.accounting import chart
from stress.accounting.distributions import estimated_minimum_capital
from stress.accounting.items import ITEMS
from stress.accounting.opening import CarryingValues, Opening, opening_position, other_obligations
from stress.classification import classify

RULE = "agree-71"
# The Enterprise's figure also has a charge on its derivatives, which a report does not show.
_TOLERANCE = 0.02


def estimate_of(opening: Opening) -> float:
    """12 U.S.C. 4612, at the statute's percentages whatever a run overrides."""
    return estimated_minimum_capital(opening.position.assets, opening.off_balance_sheet, load_rule())


def doubt_of(opening: Opening) -> str | None:
    """If the filed figure is far from the estimate, or core capital lies between the two."""
    filed, estimate, core = opening.minimum_capital, estimate_of(opening), opening.core_capital
    if abs(filed - estimate) <= _TOLERANCE * estimate and (core < filed) == (core < estimate):
        return None
    best = class_on_estimate(opening, -math.inf)
    outcome = f", so the Enterprise would be classed {best}" * (best != "adequately capitalized")
    return (
        f"minimum_capital is filed as {dollars(filed)}, but the report's assets and obligations give about "
        f"{dollars(estimate)}. Core capital is {dollars(abs(core - estimate))} "
        f"{'below' if core < estimate else 'above'} that{outcome}."
    )


def class_on_estimate(opening: Opening, risk_based_capital: float) -> str:
    estimated = replace(opening, minimum_capital=estimate_of(opening))
    return classify(estimated, risk_based_capital, load_rule()).classification


def minimum_findings(report: Report, positions: CarryingValues) -> list[Finding]:
    """A derived report has none: its minimum is our own, and no Enterprise's."""
    doubt = None if report.derived else doubt_of(_opening(report, positions))
    return [Finding(RULE, "advisory", doubt, report.enterprise, "accounts")] if doubt else []


def _opening(report: Report, positions: CarryingValues) -> Opening:
    """What a classification needs of the opening books, without projecting anything."""
    accounts = convert.to_engine(report.frames, report.quarter, report.enterprise)
    sold = report.frames["loan_groups"].query("portfolio == 'sold'")
    held_by_others = (sold["upb"] * sold["upb_scale_factor"] * (1 - sold["fraction_repurchased"])).sum()
    core = -sum(i.debit_sign * accounts[i.name] for i in ITEMS.values() if i.account in chart.CORE_CAPITAL)
    return Opening(
        position=opening_position(accounts, positions),
        core_capital=core,
        total_capital=core,
        minimum_capital=accounts["minimum_capital"],
        off_balance_sheet=float(held_by_others) + other_obligations(accounts),
        fair_value_hedge_adjustment=0.0,
        currency_adjustment=0.0,
    )
