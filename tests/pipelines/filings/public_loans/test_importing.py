"""The records are made up, and placed by the publishers' own layout sheets where those are at hand."""

import zipfile

import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

from tests.pipelines.filings.public_loans.files import counts, freddie, freddie_month, record, tape


def assert_is_the_standard_loan(loan):
    """$100,000 at 6% for 30 years pays $599.55 a month, and owes $98,771.99 after twelve payments."""
    assert loan[["product", "state", "age", "remaining_term"]].tolist() == ["frm30", "OH", 12, 348]
    assert loan[["upb_orig", "upb", "payment", "rate", "ltv_orig"]].tolist() == [
        100000,
        98771.99,
        599.55,
        0.06,
        0.8,
    ]
    assert str(loan["origination_date"]) == "2002-05-01"


@pytest.mark.parametrize("count", [26, 32])
def test_freddie_mac_origination_file(tmp_path, run_import, count):
    done = run_import([freddie(1, count), freddie(2, count, mi="025", ltv=90, occupancy="I", term=180)])

    assert f"Freddie Mac origination file, {count} fields" in done.out
    standard, insured = (loan for _, loan in tape(tmp_path).iterrows())
    assert_is_the_standard_loan(standard)
    assert insured[["product", "investor", "loan_rating", "loan_coverage"]].tolist() == [
        "frm15",
        True,
        "AA",
        0.25,
    ]
    assert (tmp_path / "out" / "loans.csv").read_text().splitlines()[1] == (
        "F102Q2000001,FHLM,20020501,OH,100000.00,20020701"
    )
    assert (tmp_path / "out" / "summary.csv").read_text().splitlines()[1:] == ["FHLM,2002,OH,2,200000.00"]


def test_a_file_that_has_been_through_a_spreadsheet(tmp_path, run_import):
    run_import([freddie(1, first="200207.0", type="frm", occupancy="i") + "|"])

    assert_is_the_standard_loan(tape(tmp_path).squeeze())
    assert tape(tmp_path)["investor"].all()


def test_fannie_mae_acquisition_and_performance_files(tmp_path, run_import):
    terms = {2: "R", 3: "BANK, N.A.", 4: 6, 5: 100000, 6: 360, 7: "05/2002", 8: "07/2002", 9: 80, 18: "P",
             19: "OH", 22: "FRM"}  # fmt: skip
    acquired = [record(25, terms | {1: number}) for number in ("100000000001", "100000000002")]
    done = run_import(acquired, [record(31, {1: "100000000002", 2: "06/01/2003", 4: 6, 5: 90000.5})])

    assert "acquisition file, as released before October 2020, 25 fields" in done.out
    assert_is_the_standard_loan(tape(tmp_path).iloc[0])
    assert tape(tmp_path).loc[1, ["upb", "payment"]].tolist() == [90000.5, 599.55]


def positions_in(workbook):
    rows = CalamineWorkbook.from_path(workbook).get_sheet_by_index(0).to_python()
    return {" ".join(row[1].split()): int(row[0]) for row in rows if isinstance(row[0], float)}


def test_fannie_mae_combined_file_by_its_published_layout(tmp_path, run_import, shared_data):
    position = positions_in(shared_data / "loans" / "fannie-mae-layout.xlsx")
    loan = {
        "Loan Identifier": "000000000007", "Original Interest Rate": "6.000", "Current Interest Rate": 6,
        "Original UPB": "100000.00", "Original Loan Term": 360, "Origination Date": "052002",
        "First Payment Date": "072002", "Original Loan to Value Ratio (LTV)": 80, "Occupancy Status": "I",
        "Property State": "OH", "Mortgage Insurance Percentage": 12, "Amortization Type": "FRM",
        "Interest Only Loan Indicator": "N",
    }  # fmt: skip
    months = [
        {"Monthly Reporting Period": "062003", "Current Actual UPB": "98771.99"},
        {"Monthly Reporting Period": "072003", "Current Actual UPB": "0.00", "Zero Balance Code": "01"},
        {"Loan Identifier": "8", "Monthly Reporting Period": "052003", "Zero Balance Code": "01"},
        {"Loan Identifier": "9", "Monthly Reporting Period": "062003", "Property State": ""},
    ]
    lines = [
        record(len(position), {position[name]: cell for name, cell in (loan | month).items()})
        for month in months
    ]
    done = run_import(lines)

    assert "combined loan performance file, 110 fields" in done.out and "exactly as scheduled" not in done.out
    only = tape(tmp_path).squeeze()
    assert_is_the_standard_loan(only)
    assert only[["loan_id", "investor", "loan_coverage"]].tolist() == ["000000000007", True, 0.12]


def test_freddie_mac_file_by_its_published_layout(tmp_path, run_import, shared_data):
    position = positions_in(shared_data / "loans" / "freddie-mac-layout.xlsx")
    loan = {
        "First Payment Date": 200207, "Original UPB": 100000, "Original Loan-to-Value (LTV)": 80,
        "Original Interest Rate": 6, "Amortization Type (Formerly Product Type)": "FRM",
        "Property State": "OH", "Loan Sequence Number": "F02Q20000001", "Original Loan Term": 360,
    }  # fmt: skip
    run_import([record(len(position), {position[name]: cell for name, cell in loan.items()})])

    assert_is_the_standard_loan(tape(tmp_path).squeeze())


def test_every_loan_and_monthly_record_is_accounted_for(tmp_path, run_import):
    loans = [
        freddie(1), freddie(2), freddie(3, mi=999), freddie(4, first=200306), freddie(5, first=200307),
        freddie(6, ltv=999), freddie(7, state="XX"), freddie(8, type="GPM"), freddie(9, type=""),
        freddie(10, term=12), freddie(11, amount=""), freddie(12, first=""),
    ]  # fmt: skip
    months = [
        freddie_month(1, 200305, 99000), freddie_month(1, 200306, 60000, rate=3), freddie_month(1, 200307, 1),
        freddie_month(2, 200303, 0, code="01"), freddie_month(99, 200306, 5),
    ]  # fmt: skip
    done = run_import(loans, months)

    assert counts(tmp_path, "Monthly") == {
        "used": 2, "followed by a later one": 1, "after the quarter": 1,
        "of a loan that is in no file given": 1,
    }  # fmt: skip
    assert counts(tmp_path, "403") == {"used": 10, "acquired after the second month of the quarter": 2}
    assert counts(tmp_path, "tape") == {
        "used": 3, "repaid or removed by the end of the quarter": 1, "acquired after the quarter": 1,
        "the LTV is missing or above 300 percent": 1, "the state is missing or unknown": 1,
        "not a fixed-rate, adjustable or balloon loan": 2, "past its original maturity": 1,
        "the amount, rate or term is missing": 1, "a date is missing": 1,
    }  # fmt: skip
    assert len(pd.read_csv(tmp_path / "out" / "loans.csv")) == 10
    # Modified to 3%: 60,000 x 0.0025 / (1 - 1.0025^-348) = 258.36.
    assert tape(tmp_path).loc[0, ["upb", "rate", "rate_orig", "payment"]].tolist() == [
        60000,
        0.03,
        0.06,
        258.36,
    ]
    assert "2 loans have no balance reported" in done.out and "1 loans with unknown mortgage" in done.out


def test_public_use_file_in_an_archive(tmp_path, rbc):
    header = "Year,LoanNumber,FIPSStateCode,LTV,MortDate,AcquDate,Product,FedGuar,Term,Occup,Rate,Amount,PMI"
    rows = [
        "2009,1,6,0.9,2009,2009,1,0,360,3,0.05,200000,0.25",
        "2009,2,39,0.97,2008,2009,1,1,240,1,0.06,90000,0",
    ]
    with zipfile.ZipFile(tmp_path / "pudb.zip", "w") as archive:
        archive.writestr("pudb.csv", "\n".join([header, *rows]))
    done = rbc(
        "import",
        "2009Q4",
        "--loans",
        tmp_path / "pudb.zip",
        "--enterprise",
        "FHLM",
        "--out",
        tmp_path / "out",
    )

    assert "not Enterprise loans" in done.out and not done.err
    shown = tape(tmp_path).astype({"origination_date": str})
    columns = [
        "state",
        "portfolio",
        "product",
        "origination_date",
        "age",
        "investor",
        "loan_rating",
        "loan_coverage",
    ]
    assert shown[columns].to_numpy().tolist() == [
        ["CA", "retained", "frm30", "2009-07-01", 4, True, "AA", 0.25],
        ["OH", "retained", "frm20", "2008-12-01", 11, False, "government", 1],
    ]


FANNIE_LOAN = record(25, {1: 1, 8: "07/2002"})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ([["a|b|c", "1|2|3"]], "line 2: has 3 field(s) and is in no known layout"),
        ([[freddie(1), freddie(2, amount="lots")]], "line 2, field amount, value 'lots'"),
        ([[freddie(1), freddie(2, first=200213)]], "line 2, field first_payment, value '200213'"),
        ([[freddie(1), freddie(2), freddie(3, 26)]], "line 3"),
        ([[freddie(1), freddie(1)]], "line 2, field loan_id, value 'F102Q2000001': repeats"),
        ([[freddie(1), freddie(2).replace("F102Q2000002", "=1+1")]], "letters and digits"),
        ([[freddie(1)], [FANNIE_LOAN]], "one publisher at a time"),
        ([[freddie_month(1, 200306, 5)]], "give the loans' own file with it"),
        ([[freddie(1, first=200401)]], "none is left for 2003Q2 (1 acquired after"),
    ],
)
def test_refusals_write_nothing(tmp_path, run_import, files, message):
    refused = run_import(*files)

    assert refused.code == 1 and message in refused.err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("option", [("--guarantee-fee", "20"), ("--insurer-rating", "good")])
def test_a_wrong_option_is_wrong_usage(run_import, option):
    assert run_import([freddie(1)], options=option).code == 2


def test_fhfas_loans_and_dollars_arrive_whole(tmp_path, monkeypatch, rbc, shared_data):
    (tmp_path / "data").symlink_to(shared_data)
    monkeypatch.chdir(tmp_path)
    for command in (
        "import 2009Q4 --loans data/loans/AMA_PUDB_Export_123109.csv.zip --out real/filed",
        "loan-size 2009Q4 --loans real/filed/loans.csv --summary real/filed/summary.csv --out real/size",
        "group 2009Q4 --tape real/filed/loan_tape.parquet --market data/market --out real/groups "
        "--average-loan-size real/size/average_loan_size.csv",
    ):
        assert rbc(*command.split()).code == 0

    with zipfile.ZipFile("data/loans/AMA_PUDB_Export_123109.csv.zip") as archive:
        raw = pd.read_csv(
            archive.open("AMA_PUDB_Export_123109.csv"), usecols=["Amount", "FIPSStateCode", "MortDate"]
        )
    averages = pd.read_csv("real/size/average_loan_size.csv").set_index(["origination_year", "state"])
    ohio = raw.query("FIPSStateCode == 39 and MortDate == 2009")["Amount"]
    assert averages["loan_count"].sum() == len(raw) == 50_502
    assert averages.at[(2009, "OH"), "average_loan_size"] == round(ohio.mean(), 2)
    assert pd.read_csv("real/groups/loan_groups.csv")["upb_orig"].sum() == raw["Amount"].sum()
