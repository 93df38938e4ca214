"""Great Expectations' Data Docs for a stored verdict.

The library's page renderer writes the document. Its stock view would load scripts from the network and
show a filing's values as markup, so `reports/data_docs.html` lays the document out instead.
"""

from collections.abc import Mapping
from string import Template
from typing import Any

from pipelines.core.quality import Verdict
from pipelines.core.quality.judge import great_expectations
from pipelines.core.templates import render
from pipelines.reports.lineage import Source


def data_docs_page(source: Source, verdict: Verdict) -> str:
    return render(
        "reports/data_docs.html",
        source=source,
        generated=source.version.details.get("generated"),
        library_version=great_expectations().__version__,
        documents=[(validation, _document(validation)) for validation in verdict.validations],
        words=_words,
    )


def _document(validation: Mapping[str, Any]) -> dict[str, Any]:
    from great_expectations.core.expectation_validation_result import expectationSuiteValidationResultSchema
    from great_expectations.render.renderer import ValidationResultsPageRenderer

    kept = {name: value for name, value in validation.items() if name != "enterprise"}
    loaded = expectationSuiteValidationResultSchema.load(kept | {"meta": {}})
    return ValidationResultsPageRenderer().render(loaded).to_json_dict()


def _words(template: Mapping[str, Any]) -> str:
    """One of the document's string templates, as plain text."""
    parameters = template.get("params") or {}
    if "markdown_status_icon" in parameters:
        return "Met" if parameters["markdown_status_icon"] == "\N{WHITE HEAVY CHECK MARK}" else "Not met"
    return Template(template["template"]).safe_substitute(parameters).strip()
