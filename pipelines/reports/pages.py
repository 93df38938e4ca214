"""The quarter's page, and the history of all quarters."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipelines.quality import Verdict
from pipelines.quarter import ENTERPRISE_NAMES
from pipelines.reports import charts
from pipelines.reports.computation import requirement_steps, rounded
from pipelines.reports.lineage import Source
from pipelines.reports.notice import standards
from pipelines.reports.result import Result, shown_result, tested_quarters
from pipelines.reports.statements import statements
from pipelines.review.decisions import decision_on
from pipelines.store import Store
from pipelines.templates import render

_REVIEWED = ("capital", "average_loan_size", "hpi", "aoltv")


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
    store, markets = results[0].store, _by_market(results)
    files = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return render(
        "reports/quarter.html",
        quarter=results[0].quarter,
        generated=any(source.version.details.get("generated") for source in sources),
        statutory=all(result.figures["statutory"] for result in results),
        results=results,
        untested=[name for name in ENTERPRISE_NAMES.values() if name not in {each.name for each in results}],
        markets=[(group, charts.scenario_charts(group[0])) for group in markets],
        detail={result.enterprise: _detail(result) for result in results},
        checked=checked,
        sources=sources,
        reviews=[
            (source, decision_on(store, source.version))
            for source in sources
            if source.version.key.dataset in _REVIEWED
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


def _by_market(results: Sequence[Result]) -> list[list[Result]]:
    """The results that share their scenarios: all, unless rates or the rule changed between the tests."""
    groups: dict[str, list[Result]] = {}
    for result in results:
        manifest = result.version.manifest
        key = json.dumps([manifest["inputs"]["rates"], manifest["parameters"], result.figures["treatments"]])
        groups.setdefault(key, []).append(result)
    return list(groups.values())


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
        generated=any(found["generated"] for found in everything),
        statutory=all(found["statutory"] for found in everything),
        histories=[(each, charts.history_chart(each) if len(each) > 1 else None) for each in histories],
    )
