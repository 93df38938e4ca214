"""The capital that one more position would require."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pipelines.capital.inputs import StressInputs
from pipelines.capital.surpluses import surplus_rows
from pipelines.core.grid import Grid
from pipelines.core.output import result_folder, write_json
from pipelines.core.rulebook import refit_cautions, text_summary
from pipelines.filings.rbc_report.frames import Frames
from pipelines.studies.analysis.added_positions import with_additions
from pipelines.studies.analysis.book_parts import split_book
from pipelines.studies.analysis.hybrid import FUNDING, Hybrid, accounts_of
from stress.run import Outcome


@dataclass(frozen=True)
class Marginal:
    inputs: StressInputs = field(repr=False)
    rows_added: dict[str, int]  # by table
    without: Outcome = field(repr=False)
    added: Outcome = field(repr=False)
    cash_raised: float

    @property
    def capital(self) -> float:
        return self.added.requirement.risk_based_capital - self.without.requirement.risk_based_capital

    def summary(self) -> dict[str, Any]:
        return {
            "statutory": False,
            "enterprise": self.inputs.report.enterprise,
            "quarter": str(self.inputs.report.quarter),
            "generated": self.inputs.generated,
            "derived": self.inputs.report.derived,
            **text_summary(self.inputs.rule, self.inputs.report.quarter),
            "overrides": dict(self.inputs.rule.overrides),
            "cautions": refit_cautions(self.inputs.rule),
            "computed_from": dict(self.inputs.sources),
            "rows_added": self.rows_added,
            "marginal_capital": self.capital,
            "cash_raised": self.cash_raised,
            "funding": FUNDING,
            "without": _figures(self.without),
            "with": _figures(self.added),
        }

    def write(self, folder: str | Path) -> None:
        """The file of `rbc marginal`."""
        with result_folder(Path(folder)) as staged:
            write_json(self.summary(), staged / "marginal.json")

    def grid(self) -> Grid:
        old, new = _figures(self.without), _figures(self.added)
        titles = {"risk_based_capital": "Requirement", "total_capital": "Capital held"}
        rows = [
            [title, f"{old[name]:,.0f}", f"{new[name]:,.0f}", f"{new[name] - old[name]:+z,.0f}"]
            for name, title in titles.items()
        ]
        standings = [vars(each.classification) for each in (self.without, self.added)]
        rows += surplus_rows(standings, "{:,.0f}".format, "{:+z,.0f}".format)
        binding = [f"{each['binding_scenario']}, month {each['binding_month']}" for each in (old, new)]
        return Grid(
            "Marginal capital", ["$", "Without", "With", "Change"], [*rows, ["Binding", *binding, ""]], 1
        )


def marginal_capital(inputs: StressInputs, added: Frames) -> Marginal:
    """The whole test is rerun, since taxes, funding and the binding month are not sums over positions."""
    hybrid = Hybrid(inputs)
    without, differences = hybrid.run(), hybrid.accrual_differences()
    enlarged = with_additions(inputs.report, added)
    inputs.require_aoltv_for(enlarged)
    for part, report in split_book(enlarged).items():
        hybrid.use_part(part, report)
    hybrid.accounts = accounts_of(enlarged)
    funded = hybrid.run(differences)
    counts = {name: len(rows) for name, rows in added.items()}
    return Marginal(inputs, counts, without.outcome, funded.outcome, funded.cash_raised)


def _figures(outcome: Outcome) -> dict[str, Any]:
    return {
        "risk_based_capital": outcome.requirement.risk_based_capital,
        "total_capital": outcome.classification.total_capital,
        "risk_based_surplus": outcome.classification.risk_based_surplus,
        "minimum_surplus": outcome.classification.minimum_surplus,
        "binding_scenario": outcome.requirement.binding_scenario,
        "binding_month": outcome.requirement.binding_month,
    }
