"""Made-up figures in the layouts that the publishers use."""

import zipfile

import openpyxl
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers import limits
from pipelines.market.rates.inventory import take_inventory

WEEKS = pd.date_range("2003-01-02", "2003-02-27", freq="7D")
DAYS = pd.bdate_range("2003-01-02", "2003-01-31").drop(["2003-01-20"])
HEADINGS = [
    ["", "", "", "2003"],
    ["", "", "", "PRIMARY MORTGAGE MARKET SURVEY"],
    ["", "", "", "Summary page with all rate types - U.S. averages"],
    [],
    ["", "U.S.", "30 yr", "U.S.", "15 yr", "U.S.", "5/1 ARM", "U.S.", "30 yr FRM/"],
    ["", "30 yr", "fees &", "15 yr", "fees &", "5/1", "fees &", "5/1 ARM", "5/1 ARM"],
    ["Week", "FRM", "points", "FRM", "points", "ARM", "points", "margin", "spread"],
]
DISCLAIMER = ["The publisher tries to be right, but does not promise it. See the 2003 terms.", "\u00a9 2003"]
SURVEY = {"mortgage_30y": 0.0611, "mortgage_15y": 0.0544}


def january(file):
    return pytest.approx(take_inventory([file])[1].loc["2003-01"].dropna().to_dict())


def lines(header, cells, days=DAYS):
    return header + "\n" + "".join(f"{day:%m/%d/%Y},{cells}\n" for day in days)


@pytest.mark.parametrize("cells", ["6.11,0.5,5.44, ,,,,", "6.11,0.5,5.44"])
def test_the_survey_as_csv(cells, save):
    header = "date,pmms30,pmms30p,pmms15,pmms15p,pmms51,pmms51p,pmms51m,pmms51spread"
    assert january(save(lines(header, cells, WEEKS))) == SURVEY


def test_the_survey_with_each_row_trimmed_of_its_empty_cells(save):
    early = "12/05/2002,6\n12/12/2002,6\n12/19/2002,6,0.5\n12/26/2002,6"
    assert january(save(lines(f"date,pmms30,pmms30p,pmms15\n{early}", "6.11,0.5,5.44", WEEKS))) == SURVEY


@pytest.mark.parametrize(("scale", "style"), [(1, "0.00"), (0.01, "0.00%")])
def test_the_survey_as_its_workbook_and_saved_from_it(scale, style, tmp_path, save):
    book = openpyxl.Workbook()
    weeks = [[week.date(), 6.11 * scale, 0.5, 5.44 * scale, " "] for week in WEEKS]
    for row in [*HEADINGS, *weeks, *([line] for line in DISCLAIMER)]:
        book.active.append(row)
    for cell in (*book.active["B"], *book.active["D"][1:]):
        cell.number_format = style
    book.save(tmp_path / "weekly.xlsx")
    assert january(tmp_path / "weekly.xlsx") == SURVEY
    if scale == 1:
        assert january(save(pd.DataFrame(book.active.values).to_csv(index=False, header=False))) == SURVEY


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("Date,10 Yr", "4", {"cmt_10y": 0.04}),
        ("Date,2 YR,10 YR", "2,4", {"cmt_2y": 0.02, "cmt_10y": 0.04}),
        ("Date,5 Yr,10 Yr,30 Yr", "3,4,N/A", {"cmt_5y": 0.03, "cmt_10y": 0.04}),
        ("Date,3 Mo,10 Yr,30 Yr", "1,4", {"cmt_3m": 0.01, "cmt_10y": 0.04}),
        ("Date,10 Yr,30 Yr", "4,N/A (discontinued)", {"cmt_10y": 0.04}),
        ("Date,10 Yr,30 Yr", "4,ND,discontinued in 2002", {"cmt_10y": 0.04}),
        ("NEW_DATE,BC_3MONTH,BC_10YEAR", "1,4", {"cmt_3m": 0.01, "cmt_10y": 0.04}),
    ],
)
def test_treasury_files_cut_down(header, cells, expected, save):
    assert january(save(lines(header, cells))) == expected


@pytest.mark.parametrize(
    "header",
    ["Date,5 YR,10 YR", "Daily Treasury Par Real Yield Curve Rates\nDate,5 Yr,10 Yr", "Date,15 Yr,30 Yr"],
)
def test_another_curve_is_not_taken_for_treasurys(header, save):
    with pytest.raises(InputRefused, match="inflation-indexed yields or of another curve"):
        january(save(lines(header, "1,2")))


@pytest.mark.parametrize("last", ["02/03/2003,1", "02/03/2003,1,4,5", "02/03/2003,1,-4x"])
def test_a_last_row_that_is_cut_or_has_run_on_is_no_footnote(last, save):
    with pytest.raises(InputRefused, match="line 23"):
        january(save(lines("Date,3 Mo,10 Yr", "1,4") + last))


def test_an_archive_has_a_limit_on_its_tables(tmp_path):
    with zipfile.ZipFile(tmp_path / "many.zip", "w") as archive:
        for number in range(limits.MAX_LOOSE_TABLES + 1):
            archive.writestr(f"{number}.csv", "")
    with pytest.raises(InputRefused, match="limit of 200"):
        january(tmp_path / "many.zip")
