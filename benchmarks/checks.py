"""How many generated slips the checks catch, and how often they doubt a clean report.

docs/validation.md has the results.
"""

import argparse
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from random import Random

import pandas as pd

from benchmarks.measure import Figure
from benchmarks.slips import Slip, slips
from pipelines.capital.inputs import StressFiles, load_inputs
from pipelines.core.errors import InputRefused
from pipelines.core.inbox import Inbox
from pipelines.core.output import write_csv
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.readers.reader import read_table
from pipelines.core.rulebook import load_rule
from pipelines.core.settings import load_settings
from pipelines.filings.aoltv.table import aoltv_distribution
from pipelines.filings.rbc_report.against_market import market_doubts, market_findings
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.filings.rbc_report.checks import carrying_values
from pipelines.filings.rbc_report.completeness import judge_completeness
from pipelines.filings.rbc_report.doubts import disagreements
from pipelines.filings.rbc_report.minimum_capital import minimum_findings
from pipelines.filings.rbc_report.report import Report, read_report
from pipelines.market.hpi.published import load_hpi
from pipelines.market.rates.history import MarketRates, load_history
from pipelines.process.comparison import casts_doubt, compare_reports
from pipelines.sample.inbox import write_sample
from pipelines.studies.analysis.repricing import Repricing

Market = tuple[MarketRates, pd.DataFrame]

FIRST, LAST = Quarter(2003, 1), Quarter(2008, 4)
THRESHOLDS = load_settings(Path("no home")).comparison
MATERIAL, GRAVE = 0.01, 0.10  # of the requirement


@dataclass(frozen=True)
class Outcome:
    """Of a report that was accepted."""

    move: float  # of the requirement, as a share of the sound report's
    doubted_alone: bool = False
    doubted: bool = False  # beside the quarter before


def own_doubts(report: Report, market: Market, tables: Sequence[str] = ()) -> list[str]:
    """What leads the mail of a first filing."""
    findings = (
        *minimum_findings(report, carrying_values(report)),
        *judge_completeness(report.frames, report.enterprise).findings,
        *disagreements(report.frames, (*tables, "accounts") if tables else TABLES),
        *market_findings(report, *market),
    )
    return [each.message for each in findings if casts_doubt(each)]


def new_doubts(
    report: Report, earlier: Report, market: Market | None = None, tables: Sequence[str] = ()
) -> list[str]:
    doubts = compare_reports(report.frames, earlier.frames, THRESHOLDS, tables).doubts
    doubts += market_doubts(report.frames, *market, earlier.frames) if market else []
    return [each.text for each in doubts]


class Trial:
    """One report of a sample, and the quarter before. Control totals are taken to be true of each slip."""

    def __init__(self, inbox: Inbox, quarter: Quarter, enterprise: str, scratch: Path) -> None:
        self.folder, self.scratch = inbox.report(quarter, enterprise), scratch
        self.earlier = read_report(inbox.report(quarter - 1, enterprise), quarter - 1)
        groups = self.earlier.frames["loan_groups"]
        write_csv(aoltv_distribution(groups).iloc[:, :3], scratch / "aoltv.csv")
        files = StressFiles(self.folder, inbox.market(), scratch / "aoltv.csv")
        inputs = load_inputs(quarter, files, load_rule())
        self.sound, self.test = inputs.report, Repricing(inputs)
        self.market = (inputs.rates, inputs.hpi)
        self.usual = {
            *own_doubts(self.sound, self.market),
            *new_doubts(self.sound, self.earlier, self.market),
        }

    def read(self, slip: Slip) -> Report | None:
        """None if the reader refuses it."""
        file = self.scratch / f"{slip.table}.csv"
        slip.made_in(self.folder).to_csv(file, index=False)
        try:
            return Report.of({**self.sound.frames, slip.table: read_table(file, TABLES[slip.table])})
        except InputRefused:
            return None

    def outcome(self, report: Report | None, edited: Sequence[str]) -> Outcome | None:
        """None if it is refused. A doubt that the sound report raises too catches nothing."""
        rerun = report and self.test.run_with({name: report.frames[name] for name in edited}, as_read=True)
        if not rerun or rerun.cash_raised:  # to balance the balance sheet
            return None
        sound = self.test.as_filed.requirement.risk_based_capital
        move = rerun.outcome.requirement.risk_based_capital / sound - 1
        if abs(move) <= MATERIAL:
            return Outcome(move)
        alone = not self.usual.issuperset(own_doubts(report, self.market, edited))
        return Outcome(
            move,
            alone,
            alone or not self.usual.issuperset(new_doubts(report, self.earlier, self.market, edited)),
        )


def false_alarms(inbox: Inbox, quarters: Sequence[Quarter]) -> dict[str, list[str]]:
    """What would lead the mail of each clean report, when all come in turn."""
    leads = {}
    markets = {
        each: (load_history(inbox.market(), each), load_hpi(inbox.market(), each - 1)) for each in quarters
    }
    for enterprise in ENTERPRISES:
        reports = (read_report(inbox.report(each, enterprise), each) for each in (quarters[0] - 1, *quarters))
        for earlier, report in pairwise(reports):
            market = markets[report.quarter]
            leads[f"{enterprise} {report.quarter}"] = own_doubts(report, market) + new_doubts(
                report, earlier, market
            )
    return leads


def figures(outcomes: Mapping[str, Outcome | None]) -> Iterator[Figure]:
    accepted = [each for each in outcomes.values() if each]
    material = [each for each in accepted if abs(each.move) > MATERIAL]
    grave = [each for each in material if abs(each.move) > GRAVE]
    yield Figure("Slips", len(outcomes), "")
    yield Figure("Refused", len(outcomes) - len(accepted), "")
    yield Figure("Accepted, and move the requirement by over 1%", len(material), "")
    yield Figure("Accepted, and move it by over 10%", len(grave), "")
    for title, mark, aim in (("With the quarter before", "doubted", 1), ("Alone", "doubted_alone", None)):
        for size, chosen, target in (("1%", material, 95), ("10%", grave, 100)):
            share = 100 * sum(getattr(each, mark) for each in chosen) / max(len(chosen), 1)
            yield Figure(f"{title}: of those over {size}, lead the mail", share, "%", at_least=aim and target)
        largest = max((abs(each.move) for each in material if not getattr(each, mark)), default=MATERIAL)
        yield Figure(f"{title}: no larger move gets through than", 100 * largest, "%")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3, help="of the sample; thresholds were set on 1 and 2")
    parser.add_argument(
        "--market", type=Path, action="append", help="real rates and HPI; else generated ones"
    )
    parser.add_argument("--quarter", type=Quarter.parse, default=Quarter(2003, 2), help="to make slips in")
    parser.add_argument("--enterprise", choices=ENTERPRISES, default="FNM")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of the slips to try")
    parser.add_argument("--work", type=Path, help="keeps the sample for another run")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        inbox = Inbox((given.work or Path(scratch)) / f"checks-{given.seed}")
        write_sample(FIRST - 1, inbox.root, given.market, seed=given.seed, through=LAST)
        trial = Trial(inbox, given.quarter, given.enterprise, Path(scratch))
        made = list(slips(trial.folder))
        made = Random(given.seed).sample(made, round(min(given.scale, 1) * len(made)))
        outcomes = {str(slip): trial.outcome(trial.read(slip), [slip.table]) for slip in made}
        leads = false_alarms(inbox, list(FIRST.through(LAST)))
    doubted = {name: lead for name, lead in leads.items() if lead}
    print("| Figure | Value | Target |\n|---|---|---|", *figures(outcomes), sep="\n")
    print(Figure(f"Of {len(leads)} clean reports, doubted", len(doubted), "", at_most=len(leads) / 10))
    for name, each in sorted(outcomes.items()):
        if each and abs(each.move) > MATERIAL and not each.doubted_alone:
            print(
                f"{'Needs the quarter before' if each.doubted else 'Gets through'}: {name}: {each.move:+.1%}"
            )
    for name, lead in doubted.items():
        print(f"False alarm: {name}:", *lead)


if __name__ == "__main__":
    main()
