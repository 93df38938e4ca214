"""Layouts are told by content, in whatever container and state of repair the file comes."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from tests.pipelines.filings.public_loans.files import (
    counts,
    fannie,
    fannie_acquisition,
    fannie_month,
    freddie,
    freddie_month,
    record,
    tape,
)

CASES = Path(__file__).with_name("cases")
LOANS, MONTHS = [freddie(1), freddie(2)], [freddie_month(1, 200306, 5e4), freddie_month(2, 200306, 0, code=1)]


@pytest.fixture
def import_file(tmp_path, rbc):
    return lambda path, quarter="2003Q2": rbc("import", quarter, "--loans", path, "--out", tmp_path / "out")


def zipped(members):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content if isinstance(content, bytes) else "\n".join(content))
    return packed.getvalue()


@pytest.mark.parametrize("ending", ["", "|"])
@pytest.mark.parametrize("names", [["old"], ["new"], ["old", "new"], ["new", "old"]])
def test_the_interest_only_flag_is_found_in_either_release(tmp_path, run_import, names, ending):
    lines = [
        "|".join(line.replace("F06Q1", f"F06Q{at}").replace("|200603|", "|200207|").split("|")[:31]) + ending
        for at, name in enumerate(names, 1)
        for line in (CASES / "freddie-r47-interest-only" / f"{name}_layout.txt").read_text().splitlines()
    ]
    done = run_import(lines)

    assert ("from July 2026" in done.out) == (names[0] == "new")
    # 200,000 at 6.25%: 1,231.43 over 30 years, or 1,041.67 of interest.
    expected = [[0, 1231.43], [108, 1041.67]] * len(names)
    assert tape(tmp_path)[["interest_only_months", "payment"]].to_numpy().tolist() == expected


def test_both_files_of_freddie_macs_download_are_read(tmp_path, import_file):
    import_file(CASES / "freddie-zip" / "historical_data_2006Q1.zip", "2007Q4")

    assert counts(tmp_path, "tape") == {"used": 2, "repaid or removed by the end of the quarter": 1}
    assert tape(tmp_path)["upb"].tolist() == [195000, 195000]


@pytest.mark.parametrize(
    "members",
    [
        {"x/sample_svcg.txt": MONTHS, "x/sample_orig.txt": LOANS, "__MACOSX/._x": b"\0"},
        {
            "Q1.zip": zipped({"a": LOANS[:1], "b": MONTHS[:1]}),
            "Q2.zip": zipped({"a": LOANS[1:], "b": MONTHS[1:]}),
        },
        {"a.txt": LOANS, "b.txt": MONTHS, "README.txt": ["Terms of use"], "notes.pdf": b"%PDF\0"},
    ],
)
def test_archives(tmp_path, import_file, members):
    (tmp_path / "a.zip").write_bytes(zipped(members))
    import_file(tmp_path / "a.zip")

    assert tape(tmp_path)["upb"].tolist() == [50000]


def test_a_member_that_cannot_be_read_is_not_passed_over(tmp_path, import_file):
    (tmp_path / "a.zip").write_bytes(zipped({"a.txt": LOANS, "time.txt": ["a|b|c"]}))

    assert "a.zip[time.txt], line 1" in import_file(tmp_path / "a.zip").err


def test_every_sheet_of_a_workbook(tmp_path, import_file):
    book = openpyxl.Workbook()
    for lines in (LOANS, MONTHS):
        sheet = book.create_sheet()
        for line in lines:
            sheet.append([int(cell) if cell.isdigit() else cell or None for cell in line.split("|")])
    book.save(tmp_path / "a.xlsx")
    import_file(tmp_path / "a.xlsx")

    assert tape(tmp_path)["upb"].tolist() == [50000]


def test_parquet_with_the_users_own_names(tmp_path, import_file):
    rows = pd.read_csv(io.StringIO(fannie()), sep="|", header=None).add_prefix("c")
    pd.concat([rows.assign(c2=period) for period in (42003, 52003, 62003)]).to_parquet(
        tmp_path / "a", index=False
    )
    import_file(tmp_path / "a")

    assert tape(tmp_path)["upb"].tolist() == [98771.99]


@pytest.mark.parametrize(
    "lines",
    [
        [fannie(count=114)],
        [fannie(count=70)],
        [fannie()[1:]],
        ["0|" + fannie()],
        ["|".join(["pool", "loan_id", "period", "state", *(f"c{n}" for n in range(106))]), fannie()],
        [fannie({2: "7.0", 3: "62003.0", 14: "52002", 15: "72002"})],
        [fannie({3: "2003-06-01", 14: "May-02", 15: "7/1/2002"})],
        [fannie({8: "6%", 9: "6.00%", 20: "80%"})],
        [fannie({8: 0.06, 9: 0.06, 20: 0.8})],
    ],
)
def test_fannie_maes_combined_file_as_it_is_saved_again(tmp_path, run_import, lines):
    run_import(lines)

    loan = tape(tmp_path).squeeze()
    assert loan[["upb", "rate", "rate_orig", "ltv_orig", "age"]].tolist() == [98771.99, 0.06, 0.06, 0.8, 12]


@pytest.mark.parametrize("count", [22, 25, 31])
def test_a_performance_file_as_wide_as_an_acquisition_file(tmp_path, run_import, count):
    run_import([fannie_month(count=count)], [fannie_acquisition()])

    assert tape(tmp_path)["upb"].tolist() == [90000]


def test_a_number_that_lost_its_zeros_still_finds_its_records(tmp_path, run_import):
    run_import([fannie_acquisition("7")], [fannie_month()])

    assert tape(tmp_path)["upb"].tolist() == [90000]


def test_monthly_records_of_other_loans_are_remarked_on(run_import):
    assert (
        "file1.txt: none of its monthly records"
        in run_import([fannie_acquisition("8")], [fannie_month()]).err
    )


def test_a_file_saved_by_excel_is_refused_with_the_cause(import_file):
    refused = import_file(CASES / "fannie-saved-by-excel" / "acquisition.csv", "2007Q4")

    assert refused.code == 1 and all(word in refused.err for word in ("spreadsheet", "9E+11", "Aug-07"))


MANY = [fannie({2: number}) for number in range(1, 100)]


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([[fannie({2: "1.23457E+11"})]], "value '1.23457E+11': a spreadsheet"),
        ([[*MANY, fannie({2: "1,23457E+11"})]], "line 100, field loan_id, value '1,23457E+11'"),
        ([[fannie_acquisition()], [fannie_month({1: "9e+11"})]], "file1.txt, line 1, field loan_id"),
        *(([[fannie({2: 123456789012}), fannie({2: name})]], f"line 2, field loan_id, value '{name}'")
          for name in ("NA", "NULL", "#N/A", "000000000000", "999999999999")),
        ([[fannie(), fannie({10: 200000})]], "another original balance"),
        ([[fannie_acquisition()], [fannie_month(), fannie_month({5: 1})]], "another record for this month"),
        ([[fannie_acquisition()], [fannie_month({2: "01/06/2003"})]], "field period, value '01/06/2003'"),
        ([[*MANY, fannie({2: 100, 3: ""})]], "needs its month"),
        ([[fannie_acquisition(first="July")]], "field 8, value 'July': is in no known layout"),
        ([[fannie().replace("|80|", "|80||")]], "no known layout"),
    ],
)  # fmt: skip
def test_refusals(run_import, files, message):
    refused = run_import(*files)

    assert refused.code == 1 and message in refused.err


def test_fhfas_later_names_and_units(tmp_path, run_import):
    header = (
        "LoanCharacteristicsID,FIPSStateNumericCode,LTVRatioPercent,NoteDate,LoanAcquistionDate,"
        "ProductCategoryName,MortgageType,ScheduledTotalPaymentCount,PropertyUsageType,NoteRatePercent,"
        "NoteAmount,PMICoveragePercent"
    )
    run_import([header, "1,6,90,2002,2002,1,0,360,1,5.5,200000,25"])

    assert tape(tmp_path).loc[0, ["ltv_orig", "rate", "loan_coverage"]].tolist() == [0.9, 0.055, 0.25]


def test_a_workbook_that_shows_its_ratios_as_percent(tmp_path, import_file):
    book = openpyxl.Workbook()
    book.active.append([cell or None for cell in fannie().split("|")])
    for column, value in {8: 0.06, 9: 0.06, 20: 0.8}.items():
        book.active.cell(1, column, value).number_format = "0.00%"
    book.save(tmp_path / "a.xlsx")
    import_file(tmp_path / "a.xlsx")

    assert tape(tmp_path).loc[0, ["rate", "rate_orig", "ltv_orig"]].tolist() == [0.06, 0.06, 0.8]


def test_records_that_are_mostly_empty_are_not_taken_for_titles(tmp_path, run_import):
    cells = {2: 200207, 11: 100000, 12: 80, 13: 6, 16: "FRM", 17: "OH", 22: 360, 24: "Other sellers"}
    run_import([record(32, cells | {20: f"F02Q2000000{number}"}) for number in (1, 2)])

    assert len(tape(tmp_path)) == 2


def test_a_last_line_with_no_line_end_is_no_cause_for_alarm(tmp_path, import_file):
    (tmp_path / "a.csv").write_text(fannie())

    assert import_file(tmp_path / "a.csv").err == ""
