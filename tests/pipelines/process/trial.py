"""Files damaged and clean samples, and sees what intake makes of them. docs/validation.md has the results.

`python -m tests.pipelines.process.trial [tiny|small] [FOLDER]` prints them in full.
"""

import shutil
import sys
import tempfile
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressFiles, load_inputs
from pipelines.capital.results import capital_summary
from pipelines.core.errors import InputRefused
from pipelines.core.inbox import Inbox
from pipelines.core.output import write_csv
from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rulebook import load_rule
from pipelines.core.settings import load_settings
from pipelines.filings.aoltv.table import aoltv_distribution
from pipelines.filings.loan_size.profile import loan_profile
from pipelines.filings.loan_size.tally import Filing, tally_loans
from pipelines.filings.rbc_report.checks import require_consistent
from pipelines.filings.rbc_report.completeness import judge_completeness
from pipelines.filings.rbc_report.control_totals import judge_control_totals
from pipelines.filings.rbc_report.profile import report_profile
from pipelines.filings.rbc_report.report import read_report
from pipelines.process.comparison import compare
from pipelines.sample.inbox import write_sample
from pipelines.sample.profiles import SMALL, TINY
from tests.pipelines.process.damages import DAMAGES, Scene

FIRST, LAST = Quarter(2002, 4), Quarter(2008, 2)
DAMAGED = Quarter(2003, 2)
SEED = 1750
REFUSED, LEADS, THROUGH = "refused", "leads the mail", "gets through"


THRESHOLDS = load_settings(Path("no home")).comparison


def filled(report):
    return {name: frame for name, frame in report.frames.items() if len(frame)}


def false_alarms(inbox):
    """By filing, what would lead its mail when all the quarters come in turn."""
    leads, last = {}, {}
    for quarter in FIRST.through(LAST):
        for enterprise in ENTERPRISES:
            report = read_report(inbox.report(quarter, enterprise), quarter, enterprise)
            remarks = judge_control_totals(report.frames, enterprise) + judge_completeness(
                report.frames, enterprise
            )
            loans = tally_loans(Filing(quarter, inbox.loan_files(quarter, enterprise)))
            counts = loans.counts.iloc[0]
            for kind, profile, lead in (
                ("report", report_profile(filled(report)), [each.message for each in remarks.findings]),
                ("loans", loan_profile(loans.totals, counts["rows_in"], counts["rows_excluded"]), []),
            ):
                if before := last.get((enterprise, kind)):
                    lead += compare(profile, before, 1, THRESHOLDS).doubts
                leads[str(quarter), enterprise, kind], last[enterprise, kind] = lead, profile
    return leads


@dataclass
class Trial:
    """FNM's report for `DAMAGED`, against the quarter before.

    These are intake's own checks, less the store and the advisory suites, which take most of its time.
    """

    inbox: Inbox
    scratch: Path

    def sound(self, quarter=DAMAGED, enterprise="FNM"):
        return self.inbox.report(quarter, enterprise)

    def outcomes(self, name):
        """With control totals, and without; then the damaged report, if it can be read."""
        folder = shutil.copytree(self.sound(), Path(tempfile.mkdtemp(dir=self.scratch), "rbc_report"))
        sources = (self.sound(DAMAGED - 1), self.sound(enterprise="FHLM"))
        DAMAGES[name](Scene(folder, *sources, np.random.default_rng(SEED)))
        try:
            report = read_report(folder, DAMAGED, "FNM")
            require_consistent(report)
        except InputRefused:
            return REFUSED, REFUSED, None
        doubts = compare(report_profile(filled(report)), self._last_profile, 1, THRESHOLDS).doubts
        without = LEADS if doubts or judge_completeness(report.frames, "FNM").findings else THROUGH
        return REFUSED if judge_control_totals(report.frames, "FNM").findings else without, without, report

    def move(self, report):
        """In the requirement, as a share of the sound report's."""
        return self._requirement(report) / self._sound_requirement - 1

    def _requirement(self, report):
        inputs = replace(self._inputs, report=report)
        return capital_summary(inputs, compute(inputs))["risk_based_capital"]

    @cached_property
    def _sound_requirement(self):
        return self._requirement(self._inputs.report)

    @cached_property
    def _inputs(self):
        table = self.scratch / "aoltv.csv"
        write_csv(aoltv_distribution(read_report(self.sound(FIRST), FIRST).frames["loan_groups"]), table)
        return load_inputs(DAMAGED, StressFiles(self.sound(), self.inbox.market(), table), load_rule())

    @cached_property
    def _last_profile(self):
        return report_profile(filled(read_report(self.sound(DAMAGED - 1), DAMAGED - 1)))


def main(size="tiny", folder=None):
    with tempfile.TemporaryDirectory() as scratch:
        inbox = Inbox(Path(folder or Path(scratch, "inbox")))
        write_sample(FIRST, inbox.root, size={"tiny": TINY, "small": SMALL}[size], through=LAST)
        trial = Trial(inbox, Path(scratch))
        print("damage | with totals | without | move in the requirement")
        for name in DAMAGES:
            given, left_out, report = trial.outcomes(name)
            move = f"{trial.move(report):+.2%}" if left_out == THROUGH else ""
            print(name, given, left_out, move, sep=" | ", flush=True)
        leads = false_alarms(inbox)
        print(
            f"Clean filings: {len(leads)}. False alarms:",
            {name: lead for name, lead in leads.items() if lead},
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
