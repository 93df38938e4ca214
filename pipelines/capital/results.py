"""The files of a stress test's result."""

import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pipelines.capital.cautions import cautions_of, filing_cautions
from pipelines.capital.inputs import StressInputs
from pipelines.capital.statements import accrual_treatments, annual_frame, monthly_frame
from pipelines.core.calendar import hpi_quarter
from pipelines.core.code_version import code_version
from pipelines.core.output import write_csv, write_json
from pipelines.core.rulebook import refit_cautions, text_summary
from pipelines.filings.rbc_report.accounts.convert import new_activities
from pipelines.filings.rbc_report.checks import position_counts
from pipelines.filings.rbc_report.later_treatments import inferred_treatments
from pipelines.filings.rbc_report.minimum_capital import estimate_of
from pipelines.market.rates.table import rates_frame
from stress.flows import MONTHS
from stress.run import Outcome

_logger = logging.getLogger(__name__)

# What `loan_level` adds to a result.
LOAN_LEVEL_FOLDER, EFFECT_FILE = "loan_level", "grouping_effect.csv"
_FILES = ("capital.json", "monthly.csv", "annual.csv", "rates.csv", "performance.csv")
LOAN_LEVEL_FILES = (EFFECT_FILE, *(f"{LOAN_LEVEL_FOLDER}/{name}" for name in _FILES))


def capital_summary(inputs: StressInputs, outcome: Outcome, statutory: bool = True) -> dict[str, Any]:
    """The contents of `capital.json`. A run with overrides is never statutory."""
    report, requirement, standing = inputs.report, outcome.requirement, outcome.classification
    statements = outcome.statements[requirement.binding_scenario]
    return {
        "enterprise": report.enterprise,
        "quarter": str(report.quarter),
        "generated": inputs.generated,
        "derived": report.derived,
        "statutory": statutory and inputs.statutory,
        **text_summary(inputs.rule, report.quarter),
        "risk_based_capital": requirement.risk_based_capital,
        "binding_scenario": requirement.binding_scenario,
        "binding_month": requirement.binding_month,
        "scenarios": {name: asdict(each) for name, each in requirement.scenarios.items()},
        "starting_total_capital": requirement.starting_total_capital,
        "stress_capital_subtotal": requirement.stress_capital_subtotal,
        "off_balance_sheet_charge": requirement.off_balance_sheet_charge,
        "fair_value_hedge_adjustment": requirement.fair_value_hedge_adjustment,
        "currency_adjustment": statements.opening.currency_adjustment,
        **asdict(standing),
        "estimated_minimum_capital": estimate_of(statements.opening),
        "classification": standing.classification,
        "risk_based_surplus": standing.risk_based_surplus,
        "minimum_surplus": standing.minimum_surplus,
        "critical_surplus": standing.critical_surplus,
        "positions": position_counts(report),
        "new_activities": new_activities(report.frames),
        "cautions": cautions_of(inputs, outcome)
        if report.derived
        else refit_cautions(inputs.rule) + filing_cautions(outcome),
        "stand_ins": inputs.rates.stand_ins,
        "treatments": inputs.treatments + accrual_treatments(statements),
        "overrides": dict(inputs.rule.overrides),
        "hpi_quarter": str(hpi_quarter(report.quarter)),
        "computed_from": dict(inputs.sources),
        "code_version": code_version(),
    }


def performance_frame(outcome: Outcome) -> pd.DataFrame:
    """Property values and the whole loan book, retained and sold, by scenario and month."""
    month = np.arange(MONTHS + 1)
    frames = []
    for name, scenario in outcome.scenarios.items():
        loans = outcome.flows[name].loans
        columns = {
            "scenario": name,
            "month": month,
            "house_price_index": np.exp(scenario.house_price_growth.cumsum())[(month + 2) // 3],
            "rent_index": (1 + scenario.rent_growth).cumprod(),
            "vacancy": scenario.vacancy,
            "performing_upb": loans.retained.balance + loans.sold.balance,
            "prepaid_principal": loans.prepaid_principal,
            "defaulted_principal": loans.defaulted_principal,
            "credit_loss": loans.retained.credit_loss + loans.sold.credit_loss,
        }
        frames.append(pd.DataFrame(columns))
    return pd.concat(frames, ignore_index=True)


def result_frames(outcome: Outcome, later_indexes: Sequence[str] = ()) -> dict[str, pd.DataFrame]:
    """By the stem of each one's file."""
    return {
        "monthly": monthly_frame(outcome.statements, outcome.requirement),
        "annual": annual_frame(outcome.statements),
        "rates": rates_frame(outcome.scenarios, later_indexes),
        "performance": performance_frame(outcome),
    }


def write_result(
    inputs: StressInputs, outcome: Outcome, folder: Path, statutory: bool = True
) -> dict[str, Any]:
    """Write the result's files, and return its summary."""
    summary = capital_summary(inputs, outcome, statutory)
    folder.mkdir(exist_ok=True)
    write_json(summary, folder / "capital.json")
    for name, frame in result_frames(outcome, inputs.rates.used).items():
        write_csv(frame, folder / f"{name}.csv")
    # What is inferred about a treatment of 2006 is on record, but is nothing that the user could put right.
    inferred = inferred_treatments(inputs.report.frames)
    for treatment in summary["treatments"]:
        if treatment not in inferred:
            _logger.warning("%s", treatment)
    # Those on an Enterprise's own report were warned of as findings, and the headline has them.
    for caution in summary["cautions"] if summary["derived"] else ():
        _logger.warning("%s %s: %s", summary["enterprise"], summary["quarter"], caution)
    return summary
