import random
from collections import defaultdict
from decimal import ROUND_HALF_UP, Decimal

import openpyxl
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality import judge
from pipelines.core.quarter import Quarter
from pipelines.core.readers import limits
from pipelines.filings.loan_size.average import compute_average, unchecked_averages
from tests.pipelines.core.readers.forms import record, write

QUARTER = Quarter(2003, 2)
LOANS = [
    record("1", amount="100000.00"),
    record("2", amount="100000.01"),
    record("3", state="48", amount="50000.00", originated="20020101"),
    record("4", state="TX", amount="60000.00", originated="20021231"),
    record("4", "FHLM", state="TX", amount="100000.00", originated="20020601"),
]
SUMMARY = [
    "FNM 2003CA      2         200000.01",
    "FNM 200248      2         110000.00",
    "FHLM2002TX      1         100000.00",
]


def compute(folder, loans=LOANS, summary=SUMMARY, quarter=QUARTER):
    summaries = [write(folder, "\n".join(summary), "summary.txt")] if summary else []
    return compute_average(quarter, [write(folder, "\n".join(loans), "loans.txt")], summaries)


def rules(result):
    return {finding.rule for finding in result.verdict.findings}


def test_the_command_writes_the_three_forms(tmp_path, rbc):
    loans = [write(tmp_path, "\n".join(part), name) for name, part in (("a", LOANS[:4]), ("b", LOANS[4:]))]
    summary, out = write(tmp_path, "\n".join(SUMMARY)), tmp_path / "out"

    outcome = rbc(
        "loan-size", "2Q03", "--loans", loans[0], "--loans", loans[1], "--summary", summary, "--out", out
    )

    assert (outcome.code, outcome.err) == (0, "")
    # Texas is 210,000 / 3, not the mean of the Enterprises' means; 200,000.01 / 2 rounds up.
    rows = ["2002,TX,3,210000.00,70000.00", "2003,CA,2,200000.01,100000.01"]
    header = "origination_year,state,loan_count,total_amount,average_loan_size"
    assert (out / "average_loan_size.csv").read_text().splitlines() == [header, *rows]
    title = "Enterprise Combined Data Average Loan Size for use in 2Q03 RBC Report"
    text = (out / "average_loan_size.txt").read_text().splitlines()
    assert text[:2] == [title, ""]
    assert [",".join(line.split()) for line in text[3:]] == rows
    sheet = list(openpyxl.load_workbook(out / "average_loan_size.xlsx").active.values)
    assert (sheet[0][0], sheet[-1]) == (title, (2003, "CA", 2, 200000.01, 100000.01))
    assert (out / "excluded.csv").read_text() == "enterprise,reason,loan_count\n"
    assert len((out / "discrepancies.csv").read_text().splitlines()) == 1


def test_a_faulty_loan_file_is_refused_and_nothing_is_written(tmp_path, rbc):
    loans = write(tmp_path, "\n".join([*LOANS, record(amount="12x.00")]), "loans.txt")
    summary = write(tmp_path, "FNM,2003,CA,0,5.00", "summary.csv")
    outcome = rbc("loan-size", "2003Q2", "--loans", loans, "--summary", summary, "--out", tmp_path / "out")
    assert outcome.code == 1
    assert "loans.txt, line 6, field amount, value '12x.00'" in outcome.err
    assert not (tmp_path / "out").exists()


def test_generated_data_and_county_limits_are_noted_on_the_file(tmp_path, rbc):
    write(tmp_path, "", "GENERATED.txt")
    rbc("loan-size", "2008Q1", "--loans", write(tmp_path, "\n".join(LOANS)), "--out", tmp_path / "out")
    sheet = openpyxl.load_workbook(tmp_path / "out" / "average_loan_size.xlsx").active
    for text in (tmp_path / "out" / "average_loan_size.txt").read_text(), str(list(sheet.values)):
        assert "GENERATED SAMPLE DATA" in text
        assert "high-cost counties" in text


def test_averages_agree_with_decimal_arithmetic(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1 << 14)
    draw, amounts, lines = random.Random(403), defaultdict(list), []
    for number in range(1500):
        year, state = draw.randrange(1969, 2004), draw.choice(["CA", "NY", "PR", "GU", "WY"])
        amounts[year, state].append(amount := Decimal(draw.randrange(1, 62_050_000)).scaleb(-2))
        lines.append(record(str(number), draw.choice(["FNM", "FHLM"]), f"{year}0101", state, str(amount)))
    expected = [
        [
            *key,
            len(own),
            float(sum(own)),
            float((sum(own) / len(own)).quantize(Decimal("0.01"), ROUND_HALF_UP)),
        ]
        for key, own in sorted(amounts.items())
    ]
    assert unchecked_averages(QUARTER, [write(tmp_path, "\n".join(lines))]).to_numpy().tolist() == expected


def test_the_loan_level_file_governs_a_discrepancy(tmp_path):
    summary = ["FNM,2003,CA,2,200000.02", "FNM,1999,NY,1,9999999999999.99", "FHLM,2002,TX,2,100000.00"]
    result = compute(tmp_path, summary=summary)
    assert result.discrepancies.astype(str).agg(",".join, axis=1).tolist() == [
        "FHLM,2002,TX,1,2,100000.00,100000.00",
        "FNM,1999,NY,0,1,0.00,9999999999999.99",
        "FNM,2002,TX,2,0,110000.00,0.00",
        "FNM,2003,CA,2,2,200000.01,200000.02",
    ]
    assert result.averages["total_amount"].tolist() == [Decimal("210000.00"), Decimal("200000.01")]
    assert rules(result) == {"403-06"}


@pytest.mark.parametrize(
    ("row", "listed", "rule"),
    [
        ("FNM 2004CA      1              5.00", "FNM,2004,CA,0,1,0.00,5.00", "403-11"),
        ("FNM 1968CA      1              5.00", "FNM,1968,CA,0,1,0.00,5.00", "403-11"),
        ("FNM 200160      1              5.00", "FNM,2001,60,0,1,0.00,5.00", "403-15"),
        ("FNM 2001        1              5.00", "FNM,2001,,0,1,0.00,5.00", "403-15"),
        ("FNM 2001NY      0              0.00", "FNM,2001,NY,0,0,0.00,0.00", "403-16"),
        ("FNM 2001NY     -1             -5.00", "FNM,2001,NY,0,-1,0.00,-5.00", "403-16"),
        (SUMMARY[0], "FNM,2003,CA,2,4,200000.01,400000.02", None),
    ],
)
def test_a_summary_row_that_no_loan_could_give_is_a_discrepancy(tmp_path, row, listed, rule):
    result = compute(tmp_path, summary=[*SUMMARY, row])
    assert result.discrepancies.astype(str).agg(",".join, axis=1).tolist() == [listed]
    assert result.averages["total_amount"].tolist() == [Decimal("210000.00"), Decimal("200000.01")]
    by_line = [(each.rule, each.line) for each in result.verdict.findings if each.line]
    assert by_line == [(rule, 4)] * bool(rule)


@pytest.mark.parametrize("content", [b"", b"\x00\x01\xff" * 99, b"PK\x03\x04cut", b"FNM,2003,CA,two,5.00\n"])
def test_a_summary_that_cannot_be_read_confirms_nothing_and_refuses_nothing(tmp_path, content):
    (tmp_path / "bad.csv").write_bytes(content)
    summaries = [write(tmp_path, SUMMARY[2], "good.txt"), tmp_path / "bad.csv"]
    result = compute_average(QUARTER, [write(tmp_path, "\n".join(LOANS))], summaries)
    assert result.discrepancies.astype(str).agg(",".join, axis=1).tolist() == [
        "FNM,2002,TX,2,0,110000.00,0.00",
        "FNM,2003,CA,2,0,200000.01,0.00",
    ]
    assert {each.file for each in result.verdict.findings if each.rule == "403-17"} == {"bad.csv"}


def test_a_summary_with_no_loan_level_file_to_govern_it_is_refused_by_line(tmp_path):
    with pytest.raises(InputRefused, match="line 2, field enterprise"):
        compute(tmp_path, LOANS[:4], [SUMMARY[0], SUMMARY[2]])


def test_advisories_hold_no_loan_data(tmp_path):
    loans = [
        "Loans of the quarter",
        record("SECRET-1", amount="123456.78", acquired="20030601"),
        record("SECRET-1", amount="123456.78", acquired="20030101"),
        record("SECRET-2", amount="987654.32"),
    ]
    result = compute(tmp_path, loans, summary=[])
    assert rules(result) == {"403-02", "403-03", "403-04", "403-05", "403-13", "403-14", "403-21"}
    assert not any(data in str(result.verdict) for data in ("SECRET", "123456", "987654"))
    assert result.averages["loan_count"].tolist() == [2]


def test_an_old_quarters_file_is_pointed_out(tmp_path):
    assert rules(compute(tmp_path, quarter=Quarter(2003, 4))) == {"403-07"}


@pytest.mark.parametrize("blank", ["amount", "state", "originated", "acquired"])
def test_an_enterprise_none_of_whose_loans_can_be_used_is_refused(blank, tmp_path):
    with pytest.raises(InputRefused, match=r"FNM: The five filters exclude every loan.*403-08"):
        compute(tmp_path, [record("1", **{blank: ""}), record("2", **{blank: ""}), LOANS[4]], [])


def test_damaged_or_missing_loan_numbers_are_no_repeats_and_stay_in_the_average(tmp_path):
    result = compute(tmp_path, [record(number) for number in ("9E+11", "9E+11", "N/A", "N/A", "1")], [])
    assert rules(result) & {"403-04", "403-09"} == {"403-09"}
    assert result.counts[["rows_used", "unusable_numbers"]].to_numpy().tolist() == [[5, 4]]


def test_a_lost_loan_would_block(tmp_path):
    counts = compute(tmp_path).counts.assign(unaccounted=1)
    with pytest.raises(InputRefused, match="403-01"):
        judge("loan_counts", counts).enforce()
