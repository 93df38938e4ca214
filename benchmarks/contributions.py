"""Contributions against the requirement, against real reruns, and against the clock."""

import os
import tracemalloc
from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from time import process_time

import pandas as pd

from benchmarks.measure import Figure, best_time, main
from pipelines.capital.compute import compute
from pipelines.capital.contribution_table import contributions_frame
from pipelines.capital.contributions import NEAR_A_CHANGE, PARTS
from pipelines.capital.inputs import StressFiles, StressInputs, load_inputs
from pipelines.core.inbox import Inbox
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.reader import read_table
from pipelines.core.rule_texts import texts
from pipelines.core.rulebook import load_rule
from pipelines.filings.aoltv.table import aoltv_distribution
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.report import Report
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import FULL
from pipelines.studies.analysis.added_positions import at_starting_upb
from pipelines.studies.analysis.hybrid import Hybrid, accounts_of
from pipelines.studies.analysis.positions import KINDS
from stress.flows import MONTHS

FIRST, LAST = Quarter(2002, 4), Quarter(2008, 2)
GROWTHS = (0.001, 0.02, -0.02)
_ID_COLUMNS = [place for places in KINDS.values() for place in places]
_ID_COLUMNS += [("alternative_items", "item_id"), ("accounts", "item")]
# Dollars of contribution. A rerun leaves an imbalance of under a dollar unfunded, which the growth magnifies.
_FLOOR = 1000.0
_FULL_REPORT = replace(FULL, loan_records=1_000_000, tape_loans=1_000_000)  # from a shorter tape


class Reruns:
    """The whole test with one position at another size, funded as by `rbc marginal`."""

    def __init__(self, inputs: StressInputs) -> None:
        self._filed = Hybrid(inputs)
        self._accruals = self._filed.accrual_differences()
        self._requirement = self._filed.run().outcome.requirement.risk_based_capital

    def contribution(self, kind: str, position: str, growth: float) -> float:
        hybrid, accruals = copy(self._filed), dict(self._accruals)
        if kind in PARTS:
            hybrid.use_part(kind, _scaled(hybrid.parts[kind], position, 1 + growth))
        elif position.startswith("unreported_"):
            accruals[position.removeprefix("unreported_")] *= 1 + growth
        else:
            hybrid.accounts = accounts_of(_scaled(hybrid.inputs.report, position, 1 + growth))
        return (hybrid.run(accruals).outcome.requirement.risk_based_capital - self._requirement) / growth


def _scaled(report: Report, position: str, factor: float) -> Report:
    """Every dollar amount in the position's own rows, and in those of the debt that it hedges."""
    frames = {**report.frames, "commitments": at_starting_upb(report.frames["commitments"])}
    hedged = frames["instruments"].query("associated_instrument_id == @position")["instrument_id"]
    for table, key in _ID_COLUMNS:
        if (own := frames[table][key].isin([position, *hedged])).any():
            frames[table] = frames[table].copy()
            frames[table].loc[own, [each.name for each in TABLES[table].fields if each.kind == "money"]] *= (
                factor
            )
    return replace(report, frames=frames)


def tried(inputs: StressInputs, rows: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Rows of contributions beside a rerun of each. `agrees` is whether they are within 1%."""
    reruns, random = Reruns(inputs), Random(seed)
    rows = rows[~rows["caution"].str.contains("Counted with")]
    rows = rows.assign(growth=[random.choice(GROWTHS) for _ in rows.index])
    rerun = pd.Series(
        [reruns.contribution(*each) for each in rows[["kind", "id", "growth"]].to_numpy()], rows.index
    )
    return rows.assign(
        rerun=rerun,
        agrees=(rows["contribution"] - rerun).abs() <= 0.01 * rerun.abs().clip(lower=_FLOOR),
        flagged=_flagged(rows),
    )


def one_of_each(table: pd.DataFrame, columns: list[str], seed: int) -> pd.DataFrame:
    return table.sample(frac=1, random_state=seed).groupby(columns).head(1)


def _flagged(table: pd.DataFrame) -> pd.Series:
    return table["caution"].str.startswith(NEAR_A_CHANGE)


def filed(inbox: Inbox, quarter: Quarter, enterprise: str) -> StressInputs:
    """With the AOLTV table of the report's own loans."""
    report, table = inbox.report(quarter, enterprise), inbox.root / "aoltv.csv"
    aoltv_distribution(read_table(report / "loan_groups.csv", TABLES["loan_groups"])).iloc[:, :3].to_csv(
        table, index=False
    )
    return load_inputs(quarter, StressFiles(report, inbox.market(), table), load_rule())


def accuracy(inbox: Inbox, quarters: list[Quarter]) -> Iterator[Figure]:
    """Each report takes its reruns under one text, in turn. The largest rows are the likeliest to miss."""
    tests, trials = [], []
    for seed, (quarter, enterprise) in enumerate(product(quarters, ENTERPRISES)):
        as_filed = filed(inbox, quarter, enterprise)
        for turn, text in enumerate(texts()):
            inputs = as_filed.under(load_rule(text=text))
            outcome = compute(inputs, quiet=True)
            table = contributions_frame(inputs, outcome)
            sizes, flagged = table["contribution"].abs(), _flagged(table)
            left = [
                abs(table[f"contribution_{name}"].sum() - each.risk_based_capital)
                for name, each in outcome.requirement.scenarios.items()
            ]
            tests.append((max(left), 100 * flagged.mean(), 100 * sizes[flagged].sum() / sizes.sum()))
            if turn == seed % len(texts()):
                chosen = one_of_each(table, ["kind"], seed).index.union(sizes.nlargest(3).index)
                rows = tried(inputs, table.loc[chosen], seed)
                trials.append(rows.assign(quarter=str(quarter), enterprise=enterprise, rule=text))
    found, rows = pd.DataFrame(tests, columns=["left", "rows", "dollars"]), pd.concat(trials)
    rows.to_csv(inbox.root / "reruns.csv", index=False)
    yield Figure(f"The largest leftover in {len(found)} tests, of either scenario", found["left"].max(), "$")
    yield Figure("Rows flagged, in the median test", found["rows"].median(), "%")
    yield Figure("Rows flagged, on average", found["rows"].mean(), "%")
    yield Figure("Rows flagged, at most", found["rows"].max(), "%")
    yield Figure("Their share of all contributions, signs ignored, median", found["dollars"].median(), "%")
    for flagged, own in rows.groupby("flagged"):
        name = f"Of {len(own)} reruns of rows{'' if flagged else ' not'} flagged, over 1% off"
        yield Figure(name, (~own["agrees"]).sum(), "rows", at_most=None if flagged else 0)


def cost(small: StressInputs, full: StressInputs) -> Iterator[Figure]:
    """In processor time, against the engine alone, with the report already read and converted."""
    counts, peaks = [], []
    for inputs in (small, full):
        test, outcome = partial(compute, inputs, quiet=True), compute(inputs, quiet=True)
        contribute = partial(contributions_frame, inputs, outcome)
        engine, seconds = best_time(test, clock=process_time), best_time(contribute, clock=process_time)
        tracemalloc.start()
        counts.append(len(contribute()))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        yield Figure(f"Contributions of {counts[-1]:,} rows", seconds, "s")
        yield Figure(
            "That over the stress test", seconds / engine, "x", at_most=5 if inputs is full else None
        )
        yield Figure("Their peak memory", peaks[-1] / 1e6, "MB")
    each = (peaks[1] - peaks[0]) / max(counts[1] - counts[0], 1)
    yield Figure("More memory for each further row, against one monthly flow", each, "bytes", 8 * MONTHS)


def run(scale: float, work: Path) -> list[Figure]:
    """On real rates and house prices, if RBC_PUBLIC_DATA names the publishers' files."""
    quarters = FIRST.through(LAST)
    quarters = quarters[: max(round(scale * len(quarters)), 1)]
    market = [Path(named, "market")] if (named := os.environ.get("RBC_PUBLIC_DATA")) else None
    history, full = Inbox(work / "history"), Inbox(work / f"report-{scale:g}")
    write_sample(FIRST, history.root, market, through=quarters[-1])
    write_sample(FIRST, full.root, size=_FULL_REPORT.scaled(scale))
    return [*accuracy(history, quarters), *cost(filed(history, FIRST, "FNM"), filed(full, FIRST, "FNM"))]


if __name__ == "__main__":
    main(run)
