from datetime import date
from decimal import Decimal
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pipelines.core.database import connect
from pipelines.core.errors import InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.reader import (
    empty_table,
    open_text,
    read_batches,
    read_rows,
    read_table,
    scan_table,
    sheet_names,
    typed_table,
)
from pipelines.filings.loan_size.tables import LOANS, SUMMARY
from tests.pipelines.core.readers.forms import (
    BONDS,
    places,
    plain_rows,
    read,
    record,
    refusal,
    workbook,
    write,
    zipped,
)

HEADER = "bond_id,balance\n"
LOAN = ("007", "FNM", date(2003, 4, 25), "CA", 100.75, date(2003, 5, 14))


def test_absent_columns_take_their_defaults_and_types(tmp_path):
    frame = read(tmp_path, "CUSIP number,BALANCE ($),side\n007,5,Liability\n")
    assert plain_rows(frame) == [("007", None, 5.0, None, 360, None, False, None, "long_debt")]
    assert frame.dtypes.equals(empty_table(BONDS).dtypes)
    assert read_table(write(tmp_path, HEADER), BONDS, allow_empty=True).empty


def test_what_is_passed_over_is_reported(tmp_path, caplog):
    read(tmp_path, "bond_id,balance,facter\né,5,2\nTotal,5,\n".encode("cp1252"))
    assert "'facter' (is 'factor' meant" in caplog.text
    assert "line 3: the totals row" in caplog.text
    assert "Windows-1252" in caplog.text


def test_an_id_that_starts_like_a_total_is_a_record(tmp_path):
    assert list(read(tmp_path, HEADER + "1,5\nTOTAL-2,5\n")["bond_id"]) == ["1", "TOTAL-2"]


@pytest.mark.parametrize(
    "content",
    [
        "Acquisition Date,Loan Number,Enterprise,Origination Date,Census Geographic Code \N{EN DASH} State,"
        "Original Loan Amount\n20030514,007,FNM,20030425,6,100.75\n",
        "id,gse,odate,st,amt,adate\n007,fnma,20030425,CA,100.75,20030514\n",
        "007,FNM,20030425,CA,100.75,20030514,\n",
        "sep=;\n007;FNM;25.04.2003;06;100,75;14.05.2003\n",
        f"LOAN NUMBER ENTERPRISE AMOUNT\n{record('007')}\nTOTAL RECORDS: 1\n",
        workbook(Sheet1=[["007", "FNM", 37736, 6, 100.75, date(2003, 5, 14)]]),
        f"{record('007')}\n".encode("utf-16-be"),
        f"{record('007')}\r\n".encode("utf-16") + b"\x1a",
    ],
    ids=[
        "guideline names",
        "own names",
        "trailing comma",
        "excel hint",
        "fixed",
        "bare sheet",
        "no mark",
        "end of file",
    ],
)
def test_a_table_in_the_guidelines_order(tmp_path, content):
    assert plain_rows(read(tmp_path, content, LOANS)) == [LOAN]


def test_columns_lined_up_under_a_header(tmp_path):
    text = """Bonds held
bond_id   state            balance  term
-------   -----            -------  ----
007       New York    1,234,567.50
008                           5.00    12
"""
    frame = read(tmp_path, text)
    assert frame[["bond_id", "balance", "term"]].to_numpy().tolist() == [
        ["007", 1234567.5, 360],
        ["008", 5, 12],
    ]
    assert frame["state"][0] == "NY"


def test_lines_are_counted_through_a_cell_of_several_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 32)
    rows = "".join(f'{number},5,"one\ntwo, three\nfour"\n' for number in range(5))
    assert places(refusal(tmp_path, f"bond_id,balance,note\n{rows}9,x,\n")) == [(17, "balance")]


def test_sheets_and_archive_members_are_chosen_by_name(tmp_path):
    def sheet(bond_id):
        return [["bond_id", "balance"], [bond_id, 5]]

    two_sheets = workbook(June=sheet("a"), March=sheet("b"))
    two_files = zipped({"june.csv": HEADER + "a,5", "march.xlsx": workbook(Sheet1=sheet("b"))})
    for content in two_sheets, two_files:
        assert "--read-as sheet=NAME" in str(refusal(tmp_path, content))
        assert read(tmp_path, content, BONDS, "sheet=March")["bond_id"][0] == "b"
        assert [name.lower() for name in sheet_names(write(tmp_path, content))] == ["june", "march"]
    assert "no sheet 'May'" in str(refusal(tmp_path, two_sheets, BONDS, "sheet=May"))
    assert read(tmp_path, workbook(June=sheet("a"), Bonds=sheet("b")))["bond_id"][0] == "b"


@pytest.mark.parametrize("name", ["bonds.xls", "bonds.ods"])
def test_workbooks_saved_by_libreoffice(name, caplog):
    frame = read_table(Path(__file__).with_name(name), BONDS)
    assert [row[:4] for row in plain_rows(frame)] == [
        ("007", date(2003, 4, 25), 1234.5, 0.065),
        ("008", None, 5.0, None),
    ]
    assert "a cell in error" not in caplog.text


def test_parquet_of_other_types(tmp_path):
    columns = [["007"], pa.array(["FNM"]).dictionary_encode(), [20030425], [6], [Decimal("100.75")]]
    pq.write_table(pa.table([*columns, [pd.Timestamp("2003-05-14 09:00")]], LOANS.names), tmp_path / "a")
    assert plain_rows(read_table(tmp_path / "a", LOANS)) == [LOAN]


def test_a_frame_meets_the_same_rules():
    frame = pd.DataFrame({"bond_id": [1, 2, 3], "balance": [5, "$6", "x"], "rate": [0.1, 6.5, float("inf")]})
    with pytest.raises(InputRefused) as refused:
        typed_table(frame, BONDS, "notebook")
    assert places(refused.value) == [(3, "rate"), (4, "balance"), (4, "rate")]


def test_large_files_give_the_same_rows_and_faults_as_small_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 256)
    text = HEADER + "".join(f"{number:03},{number}.25\n" for number in range(200))
    path = write(tmp_path, text, "it's [1]*.csv")
    whole = read_table(path, BONDS)
    batches = list(read_batches(path, BONDS))
    assert len(batches) > 1
    assert pd.concat(batches, ignore_index=True).equals(whole)
    with connect() as connection:
        scan_table(connection, path, BONDS, "bonds")
        assert plain_rows(connection.sql("FROM bonds ORDER BY source_line").df()) == plain_rows(whole)
        for ending in "007,1\n", "x,y\n":
            expected = refusal(tmp_path, text + ending)
            with pytest.raises(InputRefused) as refused:
                scan_table(connection, tmp_path / "table.txt", BONDS, "faulty")
            assert refused.value.faults == expected.faults


def test_rows_of_an_undeclared_format(tmp_path):
    path = write(tmp_path, zipped({"a": 'A title\r\n\r\nDATE;"A;B"\r\n2003; 4,5\r\n'.encode("utf-16")}))
    assert list(read_rows(path)) == [(1, ["A title"]), (3, ["DATE", "A;B"]), (4, ["2003", "4,5"])]
    assert open_text(path).readline() == "A title\n"
    assert list(read_rows(write(tmp_path, "2003-01-01  4.5\n"))) == [(1, ["2003-01-01  4.5"])]
    assert list(read_rows(write(tmp_path, pd.DataFrame({"a": [1.5]}).to_parquet()))) == [
        (1, ["a"]),
        (2, ["1.5"]),
    ]
    assert list(read_rows(write(tmp_path, workbook(a=[[], [None, 2.0]])))) == [(2, ["", "2"])]


@pytest.mark.parametrize("delimiter", ",;\t|")
def test_a_delimiter_that_falls_where_fixed_width_has_a_blank(tmp_path, delimiter):
    line = delimiter.join(["FNM", "2003", "CA", "2", "5.25"])
    assert plain_rows(read(tmp_path, line, SUMMARY)) == [("FNM", 2003, "CA", 2, 5.25)]
