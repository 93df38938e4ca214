"""Great Expectations' Data Docs for a verdict.

The library's page renderer words each expectation and what it observed. Its stock view would load scripts
from the network and show a filing's values as markup, so `reports/data_docs.html` lays them out instead.
"""

from collections.abc import Mapping
from string import Template
from typing import Any

from pipelines.core.marks import Marked, marked, marks_of
from pipelines.core.quality import Verdict
from pipelines.core.quality.judge import great_expectations
from pipelines.core.quality.rules import counted_rules, row_rules
from pipelines.core.templates import render
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.reports.lineage import Source


def data_docs_page(source: Source, verdict: Verdict) -> str:
    version = source.version
    return _page(source.title, verdict, marks_of([version.details]), version.number)


def refusal_page(filing: str, verdict: Verdict, generated: bool = False, derived: bool = False) -> str:
    """It stands alone, and lists the faults with their values."""
    return _page(f"{filing}, refused", verdict, marked(generated, derived), None)


def _page(title: str, verdict: Verdict, marks: Marked, version: int | None) -> str:
    return render(
        "reports/data_docs.html",
        title=title,
        version=version,
        **marks,
        library_version=great_expectations().__version__,
        validations=verdict.validations,
        faults=[finding for finding in verdict.findings if finding.severity == "blocking"],
        statements={
            rule.id: rule.statement
            for rule in (*counted_rules(), *row_rules({name: table.rules for name, table in TABLES.items()}))
        },
        described=_described,
        words=_words,
    )


def _described(validation: Mapping[str, Any], result: Mapping[str, Any]) -> dict[str, Any]:
    """The renderer's cells for one result, by their headings. Whether it was met is the result's to say."""
    from great_expectations.core.expectation_validation_result import expectationSuiteValidationResultSchema
    from great_expectations.render.renderer import ValidationResultsPageRenderer

    alone = {name: validation[name] for name in ("success", "statistics", "suite_parameters", "suite_name")}
    loaded = expectationSuiteValidationResultSchema.load(alone | {"results": [result], "meta": {}})
    sections = ValidationResultsPageRenderer().render(loaded).to_json_dict()["sections"]
    table = sections[-1]["content_blocks"][-1]
    return dict(zip(table["header_row"], table["table"][0], strict=False))


def _words(template: Mapping[str, Any]) -> str:
    """One of the renderer's string templates, as plain text."""
    return Template(template["template"]).safe_substitute(template.get("params") or {}).strip()
