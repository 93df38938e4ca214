"""Section 3.6 in both scenarios: the kernels against NumPy, on one thread and two, and as the book grows."""

from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import whole_loans_numpy
from benchmarks.kernels import example_scenarios, on_threads, working_megabytes
from benchmarks.loan_book import made_up_book
from benchmarks.measure import Figure, best_time, main
from pipelines.core.rulebook import load_rule
from pipelines.filings.rbc_report.loans.convert import loan_book
from stress.flows import LoanFlows
from stress.whole_loans.book import LoanBook
from stress.whole_loans.projection import project_loans

GROUPS = 100_000


def run(scale: float, work: Path) -> list[Figure]:
    rule = load_rule()
    scenarios = example_scenarios(rule).values()

    def project(book: LoanBook, threads: int) -> list[LoanFlows]:
        with on_threads(threads):
            return [project_loans(book, scenario, rule) for scenario in scenarios]

    count = max(int(GROUPS * scale), 10)
    frames = made_up_book(10 * count)
    tenfold = loan_book(*frames)
    full, tenth = tenfold.part(0, count), tenfold.part(0, count // 10)
    flows = project(full, threads=2)  # and compiles

    totals = []
    baseline = best_time(
        lambda: totals.extend(whole_loans_numpy.total_flows(full, each, rule) for each in scenarios),
        repeats=1,
    )
    for ours, theirs in zip(flows, totals, strict=True):
        losses = [ours.retained.credit_loss[1:], ours.sold.credit_loss[1:]]
        np.testing.assert_allclose(losses, theirs[:, 3], rtol=1e-9, atol=0.01)

    one, two = best_time(lambda: project(full, 1)), best_time(lambda: project(full, 2))
    small, small_one = best_time(lambda: project(tenth, 2)), best_time(lambda: project(tenth, 1))
    large = best_time(lambda: project(tenfold, 2), repeats=2)
    return [
        Figure(f"Whole loans, {count:,} groups, both scenarios: NumPy baseline", baseline, "s"),
        Figure("Whole loans: kernels, one thread", one, "s"),
        Figure("Whole loans: kernels, two threads", two, "s"),
        Figure("Whole loans: one thread against the baseline", baseline / one, "x", at_least=5),
        Figure("Whole loans: two threads against one", one / two, "x", at_least=1.7),
        Figure("Whole loans: one group in one scenario", one / count / 2 * 1e6, "microseconds"),
        Figure(f"Whole loans, {len(tenth):,} groups: one thread", small_one, "s"),
        Figure(f"Whole loans, {len(tenth):,} groups: two threads", small, "s"),
        Figure(f"Whole loans, {len(tenfold):,} groups: two threads", large, "s"),
        Figure(
            f"Whole loans, {len(tenfold):,} groups: frames to records",
            best_time(lambda: loan_book(*frames), 1),
            "s",
        ),
        *(
            Figure(
                f"Whole loans, {len(book):,} groups: memory beyond the book",
                working_megabytes(partial(project, book, 2)),
                "MB",
            )
            for book in (tenth, full, tenfold)
        ),
    ]


if __name__ == "__main__":
    main(run)
