import gzip

import pandas as pd
import pytest

from pipelines.core.errors import MAX_FAULTS_SHOWN, InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.reader import read_rows, read_table
from pipelines.filings.loan_size.tables import LOANS, SUMMARY
from pipelines.studies.analysis.paths import read_paths
from tests.pipelines.core.readers.forms import BONDS, places, record, refusal, workbook, write, zipped

HEADER = "bond_id,balance\n"
LOAN = "1,FNM,20030425,CA,100.75,20030514\n"
GOOD = record() + "\n"


def test_one_run_names_every_kind_of_fault_by_line(tmp_path):
    rows = [
        "bond_id,balance,rate,term,callable,state,side,issued",
        "1,5,,,,,,",
        "2,12x,,,,,,",
        "",
        "3,5,,",
        "4,,-0.1,1.5,maybe,ZZ,short,20030231",
        "1,5,,,,,,",
        "5,5,,,Y,,,",
    ]
    refused = refusal(tmp_path, "\n".join(rows))
    on_line_6 = [(6, name) for name in ("issued", "balance", "rate", "term", "callable", "state", "side")]
    assert places(refused) == [(3, "balance"), (5, None), *on_line_6, (7, "bond_id"), (8, "issued")]
    assert (
        str(refused.faults[0])
        == f"{tmp_path / 'table.txt'}, line 3, field balance, value '12x': not a number [read-32]"
    )
    assert refused.faults[-2].cause == "repeats line 2"


@pytest.mark.parametrize(
    ("content", "table", "line", "cause"),
    [
        (GOOD + record()[:43], LOANS, 2, "cut short"),
        (GOOD + record()[:51], LOANS, 2, "cut short"),
        (GOOD + record(state="48")[:33], LOANS, 2, "cut short"),
        (record()[:30] + "\n" + GOOD, LOANS, 1, "cut short"),
        ("FNM 2003CA      2         15000.7", SUMMARY, 1, "cut short"),
        (GOOD + record() + "9", LOANS, 2, "too long"),
        (GOOD + record(amount="100.755"), LOANS, 2, "fraction of a cent"),
        (LOAN + LOAN[:-4], LOANS, 2, "cut short"),
        (LOAN[:-4], LOANS, 1, "cut short"),
        (LOAN[:14] + "\n" + LOAN * 3, LOANS, 1, "3 fields where 6"),
        (LOAN * 2 + LOAN.replace("100.75", "1,000.75"), LOANS, 3, "7 fields where 6"),
        (LOAN + ",".join(LOANS.names) + "\n" + LOAN, LOANS, 1, "above the header"),
        (f'{LOAN}"{LOAN}"{LOAN}', LOANS, 2, "stray quotation mark"),
        (HEADER + '1,5\n"2,5\n3,5\n', BONDS, 3, "never closed"),
        (HEADER + "1,5\n2,1e30\n", BONDS, 3, "too large"),
        (HEADER + "1,5%\n", BONDS, 2, "not a percentage"),
        (HEADER + "Total,x\n1,5\n", BONDS, 2, "not a number"),
        (HEADER + "1,5\n2,\0\n", BONDS, 3, "zero byte"),
        (HEADER, BONDS, None, "no rows"),
        (",".join(LOANS.names), LOANS, None, "no rows"),
        ("\n \n", BONDS, None, "empty"),
        ("1,5\n", BONDS, 1, "no header"),
        ("bond_id,balanse\n1,5\n", BONDS, 1, "'balanse'"),
        ("bond_id,balance,Balance\n1,5,6\n", BONDS, 1, "two columns"),
        ("bond_id balance\n1       5\n1234567890 5\n", BONDS, 3, "do not line up"),
        ((HEADER + "1,5\n").encode("utf-16")[:-1], BONDS, 2, "not valid utf-16"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value and len(value) < 22 else "",
)
def test_faulty_text(tmp_path, content, table, line, cause):
    (fault,) = refusal(tmp_path, content, table).faults
    assert fault.line == line
    assert cause in fault.cause


@pytest.mark.parametrize(("cell", "shown"), [("#DIV/0!", "#DIV/0!"), ("=1/2", "#FORMULA-NEVER-CALCULATED")])
def test_a_cell_in_error_does_not_pass_for_empty(tmp_path, cell, shown):
    (fault,) = refusal(tmp_path, workbook(a=[["bond_id", "balance", "rate"], ["1", 5, cell]])).faults
    assert (fault.line, fault.field, fault.value) == (2, "rate", shown)


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(GOOD.encode() * 50),
        zipped({"a.txt": GOOD}),
        workbook(a=[LOANS.names]),
        pd.DataFrame({"a": [1]}).to_parquet(),
    ],
    ids=["gzip", "zip", "xlsx", "parquet"],
)
def test_a_container_cut_short(tmp_path, content):
    assert "damaged" in str(refusal(tmp_path, content[:-12], LOANS))


@pytest.mark.parametrize("offset", [0, 6, 10, 42], ids=["signature", "version", "method", "position"])
def test_a_damaged_zip_index(tmp_path, offset):
    content = bytearray(zipped({"a.txt": GOOD}))
    content[content.index(b"PK\x01\x02") + offset] = 0xFF
    assert "damaged" in str(refusal(tmp_path, bytes(content), LOANS))


@pytest.mark.parametrize(("side", "start"), [("aset", "did you mean 'asset'?"), ("equity", "must be one of")])
def test_a_misspelt_choice_names_the_nearest(tmp_path, side, start):
    (fault,) = refusal(tmp_path, f"bond_id,balance,side\n1,5,{side}\n").faults
    assert fault.cause.startswith(start)
    assert fault.cause.endswith("asset, long_debt")


def test_two_letters_swapped_in_a_short_code(tmp_path):
    assert "did you mean 'FNM'?" in str(refusal(tmp_path, LOAN.replace("FNM", "FMN"), LOANS))


def test_faults_of_several_files_come_together(tmp_path):
    good = write(tmp_path, HEADER + "1,5\n", "a.csv")
    paths = [good, tmp_path / "absent.csv", tmp_path, good, write(tmp_path, HEADER + "1,6\n", "b.csv")]
    with pytest.raises(InputRefused) as refused:
        read_table(paths, BONDS)
    assert [fault.cause for fault in refused.value.faults] == [
        "there is no such file",
        "is a folder, not a file",
        "the file is given twice",
        f"repeats line 2 of {good}",
    ]


def test_the_first_faults_are_shown_and_the_rest_counted(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 512)
    content = HEADER + "".join(f"{number},x\n" for number in range(600))
    refused = refusal(tmp_path, content)
    assert [fault.line for fault in refused.faults] == list(range(2, 2 + MAX_FAULTS_SHOWN))
    assert refused.total == 600
    monkeypatch.setattr(limits, "MAX_FAULTS_COUNTED", 200)
    assert 200 < refusal(tmp_path, content).total < 400


@pytest.mark.parametrize("ending", ["", "\n1,5\n"])
def test_line_length_limit(tmp_path, ending):
    (fault,) = refusal(tmp_path, HEADER + "1," + "5" * limits.MAX_LINE_BYTES + ending).faults
    assert (fault.line, fault.cause) == (2, "the line is longer than the limit of 64 KiB")


@pytest.mark.parametrize("pack", [gzip.compress, lambda content: zipped({"a.csv": content})])
def test_expansion_limit(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 1000)
    assert "500 times its size" in str(refusal(tmp_path, pack(b"\n" * 2_000_000)))


def test_size_limits(tmp_path, monkeypatch):
    far_corner = workbook(a=[["bond_id", "balance"], *[[]] * 4000, [None] * 16_000 + [1]])
    assert "50,000,000 cells" in str(refusal(tmp_path, far_corner))
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1024)
    assert "limit of 1 KiB" in str(refusal(tmp_path, GOOD * 20, LOANS))
    assert "limit of 1 KiB" in str(refusal(tmp_path, gzip.compress(GOOD.encode() * 20), LOANS))


@pytest.mark.parametrize("length", [20, 24, 32, 34, 46])
def test_a_file_that_stops_between_fields_is_cut_short(length, tmp_path):
    [fault] = refusal(tmp_path, GOOD * 2 + record("9" * 20, "FHLM")[:length], LOANS).faults
    assert (fault.line, "cut short" in fault.cause) == (3, True)


@pytest.mark.parametrize(
    "content", [GOOD * 2 + GOOD[:34] + "\n", GOOD + GOOD[:34] + "\n" + GOOD[:34], LOAN * 2 + LOAN[:-9]]
)
def test_a_last_record_that_may_be_trimmed_or_cut_is_read_with_a_warning(content, tmp_path, caplog):
    assert len(read_table(write(tmp_path, content), LOANS)) == 3
    assert "line 3: the last record has no acquisition_date" in caplog.text


@pytest.mark.parametrize("head", [b"", HEADER.encode() + b"1,5\n"])
@pytest.mark.parametrize("reader", [lambda path: list(read_rows(path)), lambda path: read_table(path, BONDS)])
def test_every_reader_stops_at_a_flood_of_blank_lines(reader, head, tmp_path):
    with pytest.raises(InputRefused, match="500 times its size"):
        reader(write(tmp_path, gzip.compress(head + b"\n" * (40 << 20))))


def test_loose_rows_parquet_and_settings_have_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_LOOSE_ROWS", 10)
    monkeypatch.setattr(limits, "EXPANSION_ALLOWANCE", 0)
    with pytest.raises(InputRefused, match="limit of 10 lines"):
        list(read_rows(write(tmp_path, "1,2\n" * 11)))
    same = pd.DataFrame({"bond_id": 1, "balance": 5}, index=range(1_000_000))
    assert "500 times its size" in str(refusal(tmp_path, same.to_parquet()))
    write(tmp_path, "\n" * (2 << 20), "read-as.txt")
    assert "read-as.txt: holds more than the limit of 1 MiB" in str(refusal(tmp_path, HEADER))


def test_one_fault_on_many_lines_is_one_message_and_hides_no_other(tmp_path):
    rows = "".join(f"{number},{number}x\n" for number in range(9725)) + "A,5\n" * 201 + "B,\n"
    lines = str(refusal(tmp_path, HEADER + rows)).splitlines()
    assert len(lines) == 5
    assert lines[1].startswith("  9,725 lines have this fault, starting with 2, 3, 4, 5, 6. Check")
    assert "200 lines have this fault, starting with 9728" in lines[3]
    assert "line 9928, field balance" in lines[4]


@pytest.mark.parametrize("header", ["balance ($000)", "balance (in millions)", "rate (bp)", "term (years)"])
def test_a_header_that_scales_its_column_is_refused(header, tmp_path):
    others = "" if header.startswith("balance") else ",balance"
    [fault] = refusal(tmp_path, f"bond_id,{header}{others}\n1,0{others and ',5'}\n").faults
    assert (fault.value, fault.rule) == (header, "read-12")


def test_paths_stop_at_their_limit(tmp_path):
    with pytest.raises(InputRefused, match="more than the limit of 10,000 rows"):
        read_paths(write(tmp_path, "month,cmt_10y\n" + "1,0.05\n" * 10_001))
