"""Puts a price on each doubt about an RBC Report, by running the stress test with the earlier values."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from pipelines.capital.steps import CAPITAL, inputs_in_force, parameters_for
from pipelines.core.calendar import aoltv_quarter, hpi_quarter
from pipelines.core.errors import InputRefused, MissingInput, ProcessError
from pipelines.core.store import Store, Version
from pipelines.core.templates import dollars
from pipelines.filings.aoltv.steps import AOLTV_TABLE
from pipelines.filings.measures import Doubt
from pipelines.market.hpi.steps import HPI
from pipelines.market.rates.steps import RATE_HISTORY

if TYPE_CHECKING:
    from pipelines.studies.analysis.repricing import Repricing
    from stress.run import Outcome

_MOST_PRICED = 20  # each is a part of a stress test
_SLIGHT = 0.05  # of the requirement: a doubt that costs less comes after those with no price


def ranked_by_price(
    doubts: Sequence[Doubt], store: Store, report: Version, result: Version | None
) -> tuple[list[Doubt], list[str]]:
    """The doubts, and notes on any that are unpriced or idle. Without a `result`, on the inputs at hand."""
    from pipelines.capital.inputs import inputs_of_result, stored_inputs
    from pipelines.studies.analysis.repricing import Repricing

    try:
        if result and result.key.dataset == CAPITAL.name:  # the AOLTV table is built from reports too
            inputs = inputs_of_result(store, result)
        else:
            key = CAPITAL.key(report.key.quarter, report.key.enterprise)
            versions = _inputs_at_hand(store, report)
            inputs = stored_inputs(versions, parameters_for(store, key, versions, None))
        return priced(doubts, Repricing(inputs))
    except MissingInput:
        return list(doubts), ["The review of its stress test will put a price on what has changed."]
    except (InputRefused, ProcessError):  # the stress test will say why, and a doubt must stop nothing
        return list(doubts), ["What has changed has no price, because the stress test cannot be run."]


def _inputs_at_hand(store: Store, report: Version) -> dict[str, Version]:
    """A price decides nothing, so it need not wait for the reviews of the HPI and the AOLTV table."""
    quarter = report.key.quarter
    with suppress(MissingInput):
        return inputs_in_force(quarter, store, str(report.key.enterprise), report)
    return {
        "report": report,
        "rates": store.require(RATE_HISTORY.key(quarter)),
        "hpi": store.require(HPI.key(hpi_quarter(quarter))),
        "aoltv": store.require(AOLTV_TABLE.key(aoltv_quarter(quarter))),
    }


def priced(doubts: Sequence[Doubt], test: "Repricing") -> tuple[list[Doubt], list[str]]:
    # Accounts have no stake, and cost next to nothing to rerun.
    by_stake = sorted((each for each in doubts if each.undo), key=lambda each: -(each.stake or math.inf))
    ranks = []
    for doubt in doubts:
        rerun = test.run_with(doubt.undo()) if doubt.undo and doubt in by_stake[:_MOST_PRICED] else None
        ranks.append(_with_price(doubt, test.as_filed, rerun.outcome) if rerun else (doubt, _SLIGHT))
    notes = [doubt.text for doubt, rank in ranks if doubt.is_spelling and not rank]
    notes += [f"Only the {_MOST_PRICED} doubts about the most dollars were priced."] * (
        len(by_stake) > _MOST_PRICED
    )
    ranks.sort(key=lambda each: -each[1])
    return [doubt for doubt, rank in ranks if rank or not doubt.is_spelling], notes


def _with_price(doubt: Doubt, filed: "Outcome", undone: "Outcome") -> tuple[Doubt, float]:
    requirement = filed.requirement.risk_based_capital
    move = undone.requirement.risk_based_capital - requirement
    told = f"{'roughly ' * doubt.rough}{dollars(abs(move))} {'higher' if move > 0 else 'lower'}"
    told = told if abs(move) >= 1 else "the same"
    rank = round(abs(move)) / max(abs(requirement), 1)
    if (other := undone.classification.classification) != filed.classification.classification:
        told, rank = f"{told}, and the Enterprise is {other}", rank + 1
    return replace(doubt, text=f"{doubt.text} On {doubt.undone_on} the requirement is {told}."), rank
