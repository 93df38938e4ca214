"""The stress test with every loan of a tape on its own, to measure what grouping does to the result."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.capital.inputs import StressInputs
from pipelines.capital.results import EFFECT_FILE, LOAN_LEVEL_FOLDER, performance_frame, write_result
from pipelines.core.errors import Fault, InputRefused
from pipelines.core.output import write_csv
from pipelines.core.progress import progress
from pipelines.filings.rbc_report.loans.convert import loan_book
from pipelines.filings.tape.grouping import single_loan_batches
from pipelines.filings.tape.source import Tape
from stress.accounting.opening import UnbalancedOpening
from stress.flows import LoanFlows
from stress.run import Outcome, outcome_of
from stress.whole_loans.book import LoanBook
from stress.whole_loans.projection import project_loans

# The tape and the loan groups must be the same loans, to this share of their UPB.
_SAME_BOOK = 1e-6


def _project_single_loans(inputs: StressInputs, tape: Tape, grouped: Outcome) -> tuple[Outcome, int]:
    """The outcome with the tape's loans in place of the loan groups, and how many loans there were."""
    totals, count = dict.fromkeys(grouped.scenarios, LoanFlows()), 0
    with progress("Projecting every loan"):
        for book in _read_ahead(starmap(loan_book, single_loan_batches(tape, inputs.rule))):
            count += len(book)
            for name, scenario in grouped.scenarios.items():
                totals[name] += project_loans(book, scenario, inputs.rule)

    flows = {name: replace(each, loans=totals[name]) for name, each in grouped.flows.items()}
    _require_same_book(tape, totals["down"], grouped.flows["down"].loans)
    try:
        return outcome_of(inputs.positions.accounts, flows, grouped.scenarios, inputs.rule), count
    except UnbalancedOpening as error:
        raise InputRefused(
            Fault(str(tape.files[0]), f"with these loans in place of the groups, {error}", rule="tape-11")
        ) from None


def _read_ahead(books: Iterator[LoanBook]) -> Iterator[LoanBook]:
    """Prepare each batch while the kernels work on the one before."""
    with ThreadPoolExecutor(1) as reader:
        coming = reader.submit(next, books, None)
        while (book := coming.result()) is not None:
            coming = reader.submit(next, books, None)
            yield book


def _require_same_book(tape: Tape, single: LoanFlows, grouped: LoanFlows) -> None:
    for portfolio in ("retained", "sold"):
        on_tape, reported = (getattr(flows, portfolio).balance[0] for flows in (single, grouped))
        if abs(on_tape - reported) > _SAME_BOOK * reported:
            cause = (
                f"holds ${on_tape:,.0f} of {portfolio} loans, and the report's loan groups ${reported:,.0f}"
            )
            raise InputRefused(Fault(str(tape.files[0]), cause, rule="tape-12"))


def grouping_effect(grouped: Outcome, single: Outcome) -> pd.DataFrame:
    """Ten-year totals and the requirement both ways. A positive difference is one that grouping hides."""
    effect = pd.DataFrame({"grouped": _measures(grouped), "loan_level": _measures(single)})
    effect["difference"] = effect.loan_level - effect.grouped
    return effect.reset_index(names="measure")


def _measures(outcome: Outcome) -> dict[str, Any]:
    totals = performance_frame(outcome).groupby("scenario").sum()
    return {
        **{
            f"{measure}_{scenario}": totals.at[scenario, measure]
            for measure in ("defaulted_principal", "prepaid_principal", "credit_loss")
            for scenario in totals.index
        },
        "risk_based_capital": outcome.requirement.risk_based_capital,
    }


def write_loan_level(inputs: StressInputs, tape: Tape, grouped: Outcome, folder: Path) -> str:
    """Write the loan-level result beside the statutory one, and word the difference."""
    single, count = _project_single_loans(inputs, tape, grouped)
    write_result(inputs, single, folder / LOAN_LEVEL_FOLDER, statutory=False)
    effect = grouping_effect(grouped, single)
    write_csv(effect, folder / EFFECT_FILE)
    millions = (effect.set_index("measure").rename_axis(None) / 1e6).to_string(float_format="{:,.1f}".format)
    return f"{count:,} loans, each on its own (not statutory), in $ million:\n{millions}"
