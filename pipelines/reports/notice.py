"""The notice of capital classification: 12 CFR 1750.12(c) and section 3.11.3[c]."""

from dataclasses import dataclass

from pipelines.core.marks import marks_of
from pipelines.core.store import Store, Version
from pipelines.core.templates import render
from pipelines.reports.computation import requirement_steps, rounded
from pipelines.reports.result import Result


@dataclass(frozen=True)
class Standard:
    """One of the three tests of 12 CFR 1777.20."""

    title: str
    measure: str
    required: float
    held: float
    mark: str = ""
    """On the smaller of the two surpluses."""

    @property
    def surplus(self) -> float:
        return self.held - self.required


def standards(result: Result) -> list[Standard]:
    found, (risk_based, minimum) = result.figures, result.surpluses
    return [
        Standard(
            "Risk-based",
            "total capital",
            found["risk_based_capital"],
            found["total_capital"],
            risk_based.mark,
        ),
        Standard("Minimum", "core capital", found["minimum_capital"], found["core_capital"], minimum.mark),
        Standard("Critical", "core capital", found["critical_capital"], found["core_capital"]),
    ]


def notice_page(store: Store, version: Version) -> str:
    """The notice on a stored stress test, as one file of HTML that holds nothing of the other Enterprise.

    It is final if the Director's classification rests on this test, proposed if the test has been
    approved, and otherwise a draft.
    """
    result = Result(store, version)
    supersedes = result.final and result.final.details["supersedes"]
    return render(
        "reports/notice.html",
        result=result,
        head=result.final and store.head_at(result.final),
        **marks_of([result.figures]),
        statutory=result.figures["statutory"],
        standards=standards(result),
        steps=rounded(requirement_steps(result)),
        superseded=store.version(result.final.key, supersedes).details
        if result.final and supersedes
        else None,
    )
