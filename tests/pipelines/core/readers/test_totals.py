import pytest

from pipelines.core.readers import limits
from pipelines.filings.loan_size.tables import LOANS
from tests.pipelines.core.readers.forms import delimited, read, record, workbook

# 100.75 + 2,000.50 + 30.00 = 2,131.25
ROWS = [
    [str(number), "FNM", "20030425", "CA", amount, "20030514"]
    for number, amount in enumerate(["100.75", "2000.50", "30.00"])
]


def fixed(rows):
    return "".join(f"{record(*row)}\n" for row in rows)


def semicolons(rows):
    return delimited(rows, ";").replace(".", ",")


FORMS = {
    "csv": lambda rows: delimited([*rows, ["Total", "", "", "", "$2,131.25", ""]]),
    "rounded": lambda rows: delimited([*rows, ["Total", "FNM", "", "", "2131", ""]]),
    "semicolon": lambda rows: semicolons(rows) + ";;;Total:;2.131,25;\n",
    "xlsx": lambda rows: workbook(a=[LOANS.names, *rows, ["Total", None, None, None, 2131.2500000001]]),
    "count": lambda rows: delimited(rows) + "TOTAL RECORDS: 3\n",
    "fixed": lambda rows: fixed(rows) + "TOTAL      20030531   0000003   000000213125\n",
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("block_bytes", [64, limits.BLOCK_BYTES])
def test_a_totals_row_shows_a_lost_row(tmp_path, caplog, monkeypatch, form, block_bytes):
    monkeypatch.setattr(limits, "BLOCK_BYTES", block_bytes)
    assert len(read(tmp_path, FORMS[form](ROWS), LOANS)) == 3
    assert "was left out" in caplog.text
    assert "disagrees" not in caplog.text
    assert len(read(tmp_path, FORMS[form](ROWS[:2]), LOANS)) == 2
    assert "disagrees with the 2 rows above it" in caplog.text


def test_an_average_rate_in_a_totals_row_is_not_compared(tmp_path, caplog):
    read(tmp_path, "bond_id,balance,rate,term\n1,5,0.1,12\n2,(7),0.3,24\nTotal,(2),0.2,18\n")
    assert "was left out" in caplog.text


@pytest.mark.parametrize("number", ["Total", "Total 7", "SUM"])
@pytest.mark.parametrize("form", [fixed, delimited, lambda rows: workbook(a=rows)])
def test_a_last_loan_numbered_like_a_total_is_kept(tmp_path, number, form):
    frame = read(tmp_path, form([*ROWS, [number, *ROWS[0][1:]]]), LOANS)
    assert list(frame["loan_number"]) == ["0", "1", "2", number]
