"""Section 3.7 in both scenarios, on the full-size sample's securities, with one thread and two."""

from pathlib import Path

import numpy as np

from benchmarks.kernels import on_threads, working_megabytes
from benchmarks.measure import Figure, best_time, main
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, typed_table
from pipelines.core.rulebook import load_rule
from pipelines.filings.rbc_report.securities import convert
from pipelines.filings.rbc_report.securities.tables import TABLES
from pipelines.market.rates.history import load_history
from pipelines.sample.filer import Filer
from pipelines.sample.history import History, Market
from pipelines.sample.market import write_market
from pipelines.sample.profiles import FULL
from pipelines.sample.securities import security_tables
from stress.economy import build_scenarios
from stress.securities.market import PoolMarket
from stress.securities.projection import project_securities

_QUARTER, _SEED = Quarter(2003, 2), 1
# All eight classes hold loans, which is the most work that a pool can be.
_POOL_MARKET = PoolMarket(np.full(8, 1 / 8), np.linspace(0.45, 1.0, 8), 100 * 1.01 ** np.arange(113))


def run(scale: float, work: Path) -> list[Figure]:
    rule, folder, size = load_rule(), work / "securities_market", FULL.scaled(scale)
    folder.mkdir(exist_ok=True)
    write_market(folder, _SEED)
    scenarios = build_scenarios(load_history([folder], _QUARTER).history, rule).values()
    filed = security_tables(Filer(_QUARTER, "FNM", size, _SEED, History(Market.read([folder]), _QUARTER)))
    frames = {t.name: typed_table(filed[t.name], t) if t.name in filed else empty_table(t) for t in TABLES}
    book = convert.to_engine(frames, _QUARTER, "FNM")

    def project(threads: int) -> None:
        with on_threads(threads):
            for scenario in scenarios:
                project_securities(book, scenario, rule, _POOL_MARKET)

    project(2)  # compiles
    one, two = best_time(lambda: project(1), repeats=2), best_time(lambda: project(2), repeats=2)
    checks = best_time(lambda: convert.faults(frames, _QUARTER, "FNM"))
    conversion = best_time(lambda: convert.to_engine(frames, _QUARTER, "FNM"))
    memory = working_megabytes(lambda: project(2))
    return [
        Figure(f"Mortgage securities, {size.securities:,} held, both scenarios: one thread", one, "s"),
        Figure("Mortgage securities: two threads", two, "s"),
        Figure("Mortgage securities: two threads against one", one / two, "x", at_least=1.7),
        Figure("Mortgage securities: checks across the tables", checks, "s"),
        Figure("Mortgage securities: rows to the engine's arrays", conversion, "s"),
        Figure("Mortgage securities: working memory of the projection", memory, "MB"),
    ]


if __name__ == "__main__":
    main(run)
