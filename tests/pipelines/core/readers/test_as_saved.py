"""Tables as R, pandas, SAS, databases and spreadsheets save them."""

import io
from datetime import date

import pandas as pd
import pytest

from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.reader import read_table
from pipelines.core.readers.values import parse_date
from pipelines.filings.loan_size.tables import LOANS
from pipelines.filings.tape.tables import LOAN_TAPE
from tests.pipelines.core.readers.forms import CASES, places, plain_rows, read, refusal

NOTES = Table(
    "notes",
    "",
    "",
    (
        Field("amount", "money", ""),
        Field("remark", "text", ""),
        Field("tranche", "text", "", identifier="names"),
        Field("cover", "choice", "", choices=("none", "full")),
    ),
)
LOAN_ROWS = "7,FNM,20030425,CA,100.75,20030514\n8,FNM,20030426,TX,200.5,20030515\n"


@pytest.mark.parametrize("mark", ["NA", "NULL", "null", "NaN", "<NA>", "\\N", ".", "N/A", "None"])
def test_a_word_for_empty_is_an_empty_cell(mark, tmp_path):
    text = "bond_id,balance,issued,rate,term,callable,state,side\n1,5,@,@,@,@,@,@\n2,6,@,0.05,12,N,CA,asset\n"
    marked = plain_rows(read(tmp_path, text.replace("@", mark)))
    assert marked == plain_rows(read(tmp_path, text.replace("@", "")))
    [fault] = refusal(tmp_path, f"bond_id,balance\n1,{mark}\n").faults
    assert (fault.field, fault.cause) == ("balance", "a value is required")


def test_a_word_for_empty_yields_to_a_choice_and_may_be_a_name(tmp_path):
    header = "amount,remark,tranche,cover\n"
    assert plain_rows(read(tmp_path, header + "1,NA,NA,None\n", NOTES)) == [(1, None, "NA", "none")]
    assert plain_rows(read(tmp_path, header + "NA,NULL,NA,NA\n", NOTES)) == [(None,) * 4]


@pytest.mark.parametrize("cell", ["-", "#N/A"])
def test_a_dash_or_an_error_is_not_empty(cell, tmp_path):
    assert places(refusal(tmp_path, f"bond_id,balance,rate\n1,5,{cell}\n")) == [(2, "rate")]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_a_line_break_in_a_header_or_a_title(delimiter, end, tmp_path):
    text = '"Bonds\nheld"\n"bond\nid","balance\n\n(dollars)","rate\n(%)"\n1,5,6\n2,@,7\n'
    text = text.replace(",", delimiter).replace("\n", end)
    frame = read(tmp_path, text.replace("@", "8"))
    assert frame[["balance", "rate", "source_line"]].to_numpy().tolist() == [[5, 0.06, 8], [8, 0.07, 9]]
    assert places(refusal(tmp_path, text)) == [(9, "balance")]


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize("prefix", ["", "V"])
def test_a_header_that_only_numbers_the_columns(prefix, index, tmp_path):
    frame = pd.read_csv(io.StringIO(LOAN_ROWS), header=None)
    saved = frame.rename(columns=lambda at: f"V{at + 1}" if prefix else at).to_csv(index=index)
    assert plain_rows(read(tmp_path, saved, LOANS)) == plain_rows(read(tmp_path, LOAN_ROWS, LOANS))
    assert read(tmp_path, "0,1,2\nbond_id,balance,term\nA,5,12\n")["term"].tolist() == [12]


@pytest.mark.parametrize(
    "text",
    [
        *("20160518T000000", "20160518T2359Z", "20160518235959", "2016-05-18T23:00:00.000-0500"),
        *("2016-05-18 00:00:00+00", "2016-05-18 00:00:00 EDT", "2016-05-18 00:00:00 America/New_York"),
        *("2016-05-18Z", "2016-05-18-05:00", "2016-05-18 UTC", "18MAY2016:00:00:00", "5/18/2016, 1:05 PM"),
        *("Wed, 18 May 2016 00:00:00 GMT", "May 18, 2016 12:00AM", "2016-05-18 00:00:00.000 +02:00"),
    ],
)
def test_a_date_is_the_one_written_whatever_its_time_and_zone(text):
    assert parse_date(text) == date(2016, 5, 18)


@pytest.mark.parametrize("text", ["2016-05-18-19", "2016051812", "2016-05-18 to", "20160518999999"])
def test_what_follows_a_date_must_be_a_time(text):
    with pytest.raises(ValueError, match="not a date"):
        parse_date(text)


def test_a_tape_with_a_wrapped_header():
    wrapped, plain = (
        read_table(CASES / "wrapped-header" / name, LOAN_TAPE) for name in ("wrapped.csv", "plain.csv")
    )
    assert plain_rows(wrapped) == plain_rows(plain)


def test_a_column_that_only_its_place_identifies_is_reported(tmp_path, caplog):
    read(tmp_path, "loan_number,enterprise,made,state,amount,bought\n" + LOAN_ROWS, LOANS)
    assert "'made' for origination_date, 'bought' for acquisition_date" in caplog.text


def test_files_that_were_joined_end_to_end(tmp_path):
    frame = read(tmp_path, "bond_id,balance\nA,1\n\ufeffbond_id,balance\nB,2\n")

    assert frame[["bond_id", "balance", "source_line"]].to_numpy().tolist() == [["A", 1, 2], ["B", 2, 4]]
    assert "not a number" in str(refusal(tmp_path, "bond_id,balance\nA,1\nbalance,bond_id\n2,B\n"))
