"""The quarter's page, and the history of all quarters."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipelines.core.decisions import decision_on, decisions_of
from pipelines.core.marks import marks_of
from pipelines.core.quality import Verdict
from pipelines.core.quarter import ENTERPRISE_NAMES
from pipelines.core.store import Store
from pipelines.core.templates import render
from pipelines.reports import charts
from pipelines.reports.chart import Chart
from pipelines.reports.computation import requirement_steps, rounded
from pipelines.reports.lineage import Source
from pipelines.reports.notice import standards
from pipelines.reports.result import Result, shown_result, tested_quarters
from pipelines.reports.statements import statements


@dataclass(frozen=True)
class Checked:
    """An input, with the verdict that was stored beside it."""

    source: Source
    verdict: Verdict

    @property
    def outcomes(self) -> list[bool]:
        return [each["success"] for suite in self.verdict.validations for each in suite["results"]]

    @property
    def data_docs(self) -> str:
        """Where its page goes, within the quarter's folder."""
        return f"data_docs/{self.source.anchor}.html"


def quarter_page(
    results: Sequence[Result], sources: Sequence[Source], checked: Sequence[Checked], folder: Path
) -> str:
    """It links to the files that are already in `folder`."""
    store = results[0].store
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return render(
        "reports/quarter.html",
        quarter=results[0].quarter,
        **marks_of(source.version.details for source in sources),
        statutory=all(result.figures["statutory"] for result in results),
        results=results,
        untested=[name for name in ENTERPRISE_NAMES.values() if name not in {each.name for each in results}],
        scenarios=_scenarios(results),
        detail={result.enterprise: _detail(result) for result in results},
        checked=checked,
        sources=sources,
        reviews=[
            (source, decision_on(store, source.version), decisions_of(store, source.version.key))
            for source in sources
            if source.dataset.reviewed
        ],
        files=[file for file in files if file.parts[0] != "data_docs"],
    )


def _detail(result: Result) -> dict[str, object]:
    return {
        "standards": standards(result),
        "steps": rounded(requirement_steps(result)),
        "capital_charts": charts.capital_charts(result),
        "loan_charts": charts.loan_charts(result),
        "waterfalls": charts.waterfalls(result),
        "statements": statements(result, "annual"),
    }


def _scenarios(results: Sequence[Result]) -> dict[str, list[Chart]]:
    """By Enterprise; or once, under no name, if the tests had the same rates and house prices."""

    def paths(result: Result) -> tuple[object, ...]:
        house_prices = (tuple(frame["house_price_index"]) for frame in result.table("performance").values())
        return result.version.manifest["files"]["rates.csv"], *house_prices

    if len(set(map(paths, results))) == 1:
        return {"": charts.scenario_charts(results[0])}
    return {result.name: charts.scenario_charts(result) for result in results}


def history_page(store: Store) -> str:
    quarters = tested_quarters(store)
    histories = [
        results
        for enterprise in ENTERPRISE_NAMES
        if (results := [found for quarter in quarters if (found := shown_result(store, quarter, enterprise))])
    ]
    everything = [result.figures for results in histories for result in results]
    return render(
        "reports/history.html",
        quarters=quarters,
        **marks_of(everything),
        statutory=all(found["statutory"] for found in everything),
        histories=[(each, charts.history_chart(each) if len(each) > 1 else None) for each in histories],
    )
