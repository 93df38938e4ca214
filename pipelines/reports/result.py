"""A stored stress test as the pages read it, and which one a quarter shows."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

from pipelines.capital.basis import (
    amendment_of,
    basis_result,
    figures,
    filing_doubts,
    final_classification,
    scenario_figures,
    unapproved_inputs,
)
from pipelines.capital.headline import headline
from pipelines.capital.new_activities import applied_treatments
from pipelines.capital.steps import CAPITAL
from pipelines.capital.surpluses import Surplus, surpluses
from pipelines.core.decisions import Decision, decision_on
from pipelines.core.errors import MissingInput
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES, Quarter
from pipelines.core.rule_texts import RuleText, text_label, texts
from pipelines.core.rulebook import recorded_rule, text_summary
from pipelines.core.store import Store, Version
from pipelines.core.templates import Unit, unit_for
from pipelines.filings.rbc_report.steps import AmendmentDetails
from stress.rule import Rule

if TYPE_CHECKING:
    import pandas as pd


class Projected(Protocol):
    """What the charts and sums need of a stress test, stored or not."""

    @property
    def enterprise(self) -> str: ...

    @property
    def figures(self) -> dict[str, Any]: ...

    @property
    def rule(self) -> Rule: ...

    def table(self, name: str) -> dict[str, "pd.DataFrame"]: ...


@dataclass(frozen=True)
class Result:
    store: Store
    version: Version

    @property
    def quarter(self) -> Quarter:
        return self.version.key.quarter

    @property
    def enterprise(self) -> str:
        return str(self.version.key.enterprise)

    @property
    def name(self) -> str:
        return ENTERPRISE_NAMES[self.enterprise]

    @cached_property
    def figures(self) -> dict[str, Any]:
        """The contents of `capital.json`."""
        return figures(self.version)

    @cached_property
    def rule(self) -> Rule:
        return recorded_rule(self.version.parameters)

    @property
    def unit(self) -> Unit:
        return unit_for(max(self.figures["minimum_capital"], self.figures["critical_capital"]))

    @property
    def surpluses(self) -> list[Surplus]:
        return surpluses(self.figures)

    @property
    def minimum_is_doubted(self) -> bool:
        return bool(filing_doubts(self.figures))

    @property
    def text(self) -> RuleText:
        return texts()[self.rule.text]

    @property
    def text_label(self) -> str:
        return text_label(self.figures)

    @property
    def text_notes(self) -> list[str]:
        return text_summary(self.rule, self.quarter)["rule_notes"]

    @cached_property
    def scenarios(self) -> dict[str, dict[str, Any]]:
        return scenario_figures(self.version)

    @cached_property
    def treatments(self) -> dict[tuple[str, str], str]:
        return applied_treatments(self.store, self.version)

    @cached_property
    def report(self) -> Version:
        """Two versions that read alike share a test. The Director may have chosen either."""
        tested = self.store.input_of(self.version, "report")
        return self.store.version(tested.key, self.final.details["report"]) if self.final else tested

    @property
    def amendment(self) -> AmendmentDetails | None:
        return amendment_of(self.store, self.report)

    @cached_property
    def decision(self) -> Decision | None:
        return decision_on(self.store, self.version)

    @cached_property
    def final(self) -> Version | None:
        """The Director's classification, if the one in force rests on this result."""
        record = final_classification(self.store, self.quarter, self.enterprise)
        return record if record and record.details["result_digest"] == self.version.digest else None

    @property
    def standing(self) -> str:
        """How far the classification has come: awaiting review, rejected, proposed or final."""
        if self.final:
            return "final"
        if self.decision and not self.decision.approved:
            return "rejected"
        return "proposed" if self.decision and not self.unapproved_inputs else "awaiting review"

    @property
    def unapproved_inputs(self) -> list[str]:
        return unapproved_inputs(self.store, self.version)

    @property
    def others(self) -> list["Result"]:
        """The other stored tests of this Enterprise and quarter, oldest first."""
        versions = self.store.versions(self.version.key)
        return [Result(self.store, each) for each in versions if each.number != self.version.number]

    @cached_property
    def last_quarter(self) -> "Result | None":
        return shown_result(self.store, self.quarter - 1, self.enterprise)

    def table(self, name: str) -> dict[str, "pd.DataFrame"]:
        """One of the result's CSV files, by scenario, indexed by month."""
        import pandas as pd

        frame = pd.read_csv(self.version.file(f"{name}.csv"), index_col="month")
        return {str(scenario): rows for scenario, rows in frame.groupby("scenario", sort=False)}


def shown_result(store: Store, quarter: Quarter, enterprise: str) -> Result | None:
    """The test that the classification rests on (1750.12(e)), or the newest if that report has had none."""
    version = basis_result(store, quarter, enterprise) or store.latest(CAPITAL.key(quarter, enterprise))
    return Result(store, version) if version else None


def shown_results(store: Store, quarter: Quarter) -> list[Result]:
    """One for each Enterprise that has been tested."""
    results = [result for each in ENTERPRISES if (result := shown_result(store, quarter, each))]
    if not results:
        stored = ", ".join(map(str, tested_quarters(store))) or "none"
        raise MissingInput(f"{store.home}: has no stress test of {quarter}. Quarters with one: {stored}")
    return results


def tested_quarters(store: Store) -> list[Quarter]:
    return sorted({key.quarter for key in CAPITAL.keys(store)})


def summary(quarter: Quarter, store: Store) -> str:
    """The results that the quarter's page shows, for a terminal."""
    return "\n\n".join(headline(result.figures) for result in shown_results(store, quarter))
