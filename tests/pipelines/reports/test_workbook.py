from dataclasses import dataclass

import openpyxl
import pandas as pd
import pytest

from pipelines.core.quarter import Quarter
from pipelines.reports.statements import statements
from stress.accounting.chart import STATEMENTS
from tests.pipelines.reports.pages import figures_in


def sheets_of(out):
    workbook = openpyxl.load_workbook(out / "capital" / "FNM" / "statements.xlsx", read_only=True)
    rows = {sheet.title: {row[0]: row[1:] for row in sheet.values if row} for sheet in workbook}
    workbook.close()
    return rows


@pytest.fixture(scope="module")
def sheets(finished):
    return sheets_of(finished.out)


@pytest.mark.parametrize(
    ("frequency", "first", "count"), [("annual", "Dec 2003", 11), ("monthly", "Jun 2003", 121)]
)
@pytest.mark.parametrize("scenario", ["down", "up"])
def test_every_line_is_the_stored_one_under_its_own_period(
    finished, sheets, scenario, frequency, first, count
):
    stored = pd.read_csv(finished.out / "capital" / "FNM" / f"{frequency}.csv").query("scenario == @scenario")
    sheet = sheets[f"{scenario.capitalize()}-rate, {frequency}"]
    periods = sheet["Period ending"]
    assert (periods[0], periods[-1], len(periods)) == (first, "Jun 2013", count)
    for name, lines in STATEMENTS.items():
        blank = int(frequency == "monthly" and name in ("income", "cash_flow"))  # no flow ends in month 0
        for line, title in lines.items():
            assert sheet[title][:blank] == (None,) * blank
            assert list(sheet[title][blank:]) == pytest.approx(stored[line].tolist()[blank:], rel=1e-14)


def test_the_summary_has_the_requirement(finished, sheets):
    required = figures_in(finished.out, "FNM")["risk_based_capital"]
    assert sheets["Summary"]["Risk-based capital requirement"][0] == pytest.approx(required, rel=1e-14)


def test_every_sheet_is_marked(sheets, eventful):
    assert len(sheets) == 5 and all("GENERATED SAMPLE DATA." in sheet for sheet in sheets.values())
    assert all("GENERATED SAMPLE DATA. NOT STATUTORY." in sheet for sheet in sheets_of(eventful.out).values())


def test_a_fourth_quarter_has_the_rules_eleven_balance_sheets_and_ten_years_of_flows():
    @dataclass
    class YearEnd:
        quarter: Quarter

        def table(self, name):
            lines = [line for statement in STATEMENTS.values() for line in statement]
            return {"down": pd.DataFrame(1.0, index=range(0, 121, 12), columns=lines)}

    balance_sheet, income, cash_flow, _ = statements(YearEnd(Quarter(2002, 4)), "annual")["down"]
    assert list(balance_sheet.periods.values()) == [f"Dec {year}" for year in range(2002, 2013)]
    assert list(income.periods) == list(cash_flow.periods) == list(range(12, 121, 12))
