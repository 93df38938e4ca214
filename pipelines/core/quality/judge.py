"""Runs a suite of `expectations/` on a frame, and words what failed as findings."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING, Any

from pipelines.core.errors import ProcessError, file_name
from pipelines.core.moved import former_suite
from pipelines.core.quality.verdict import Finding, Verdict, shown
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE
from pipelines.core.resources import resource

if TYPE_CHECKING:
    import pandas as pd


class CheckCrashed(ProcessError):
    """A check could not run. That says nothing about the data, so it is never reported as a finding."""


def great_expectations() -> ModuleType:
    """The library, imported on first use because that takes seconds."""
    from pipelines.core.quality import library

    return library.great_expectations


def preload() -> None:
    """Import the library now, and not at the first check."""
    great_expectations()


def has_suite(suite: str) -> bool:
    return resource("expectations", f"{suite}.json").exists()


def judge(
    suite: str,
    frame: "pd.DataFrame",
    enterprise: str | None = None,
    file: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> Verdict:
    """`file` names the input where the frame has no source columns; `parameters` fill `$PARAMETER`s."""
    if not has_suite(suite):
        return Verdict.of(replace(each, enterprise=enterprise) for each in former_suite(suite, frame))
    definition = json.loads(resource("expectations", f"{suite}.json").read_bytes())
    frame = frame.reset_index(drop=True)
    validation = validate(definition, frame, enterprise, parameters)
    findings = [found for each in validation["results"] for found in _findings(each, frame, enterprise, file)]
    return Verdict(tuple(findings), (validation,))


def validate(
    definition: Mapping[str, Any],
    frame: "pd.DataFrame",
    enterprise: str | None = None,
    parameters: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The library's result for a suite, in the form that is stored."""
    from pipelines.core.quality.library import run_suite

    suite = definition["name"]
    wording = json.dumps(definition, ensure_ascii=False)
    judged = frame[[name for name in frame if name in wording]]
    validation = run_suite(definition, judged, dict(parameters or {}))
    results = sorted(validation["results"], key=lambda result: result["expectation_config"]["meta"]["rule"])
    for result in results:
        _refuse_crash(suite, result)
        # Identifiers and times would make two runs on the same filing differ.
        result["expectation_config"].pop("id", None)
        result["expectation_config"]["kwargs"].pop("batch_id", None)
    kept = {name: validation[name] for name in ("success", "statistics", "suite_parameters")}
    return kept | {"suite_name": suite, "enterprise": enterprise, "results": results}


def _refuse_crash(suite: str, result: dict[str, Any]) -> None:
    # A crash looks like a failure but for this entry, which is flat or else keyed by metric.
    info = result.get("exception_info") or {}
    for entry in [info] if "raised_exception" in info else info.values():
        if entry.get("raised_exception"):
            rule = result["expectation_config"]["meta"]["rule"]
            raise CheckCrashed(f"check {rule} of suite {suite} could not run: {entry['exception_message']}")


def _findings(
    result: dict[str, Any], frame: "pd.DataFrame", enterprise: str | None, file: str | None
) -> Iterator[Finding]:
    if result["success"]:
        return
    config, observed = result["expectation_config"], result["result"]
    arguments, message = config["kwargs"], config["meta"]["message"]
    name = arguments.get("column") or arguments.get("column_A")
    rows = observed.get("partial_unexpected_index_list") or []
    if observed.get("unexpected_count", 0) > len(rows) > 0:
        message += f" ({observed['unexpected_count']:,} rows; the first {len(rows)} are listed)"
    blocks = config["severity"] == "critical"
    finding = Finding(config["meta"]["rule"], "blocking" if blocks else "advisory", message, enterprise, file)
    if not rows:
        yield replace(finding, field=name, value=shown(observed.get("observed_value")))
    for row in (frame.loc[position] for position in rows):
        if SOURCE_LINE in row:
            finding = replace(finding, file=file_name(row[SOURCE_FILE]), line=int(row[SOURCE_LINE]))
        yield replace(finding, field=name, value=shown(row.get(name)))
