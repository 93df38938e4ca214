"""An ambiguous file is refused with the option that settles it, and the option then does."""

from datetime import date

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.reader import ReadOptions
from pipelines.filings.loan_size.tables import LOANS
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

DATES = "bond_id,balance,issued\n1,5,04/05/2003\n"
CENTS = record(amount="000015000000")


@pytest.mark.parametrize(
    ("content", "table", "word", "field", "expected"),
    [
        (DATES, BONDS, "month-first", "issued", date(2003, 4, 5)),
        (DATES, BONDS, "day-first", "issued", date(2003, 5, 4)),
        ("bond_id;balance\n1;1.234\n", BONDS, "decimal-comma", "balance", 1234),
        ("bond_id;balance\n1;1.234\n", BONDS, "decimal-point", "balance", 1.234),
        ("bond_id|balance|factor\n1|5|1,234\n", BONDS, "decimal-comma", "factor", 1.234),
        ("bond_id,balance,rate\n1,5,6.5\n", BONDS, "percent=rate", "rate", 0.065),
        (workbook(a=[["bond_id", "balance", "rate (%)"], [1, 5, 6.5]]), BONDS, "percent=rate", "rate", 0.065),
        (CENTS, LOANS, "implied-decimals", "amount", 150_000),
        (CENTS, LOANS, "whole-dollars", "amount", 15_000_000),
        ("1,FNM,20030425,CA,000015000000,20030514", LOANS, "implied-decimals", "amount", 150_000),
        (b"bond_id,balance\n\x81,5\n", BONDS, "encoding=cp437", "bond_id", "ü"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_the_refusal_names_the_option_that_settles_it(tmp_path, content, table, word, field, expected):
    message = str(refusal(tmp_path, content, table))
    assert f"--read-as {word.removesuffix('cp437')}" in message
    assert message.count("in a read-as.txt") == 1
    assert plain_rows(read(tmp_path, content, table, word))[0][table.names.index(field)] == expected


def test_one_value_far_down_settles_the_day_and_month(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 256)
    rows = "".join(f"{number},5,04/05/2003\n" for number in range(2, 100))
    frame = read(tmp_path, f"{DATES}{rows}x,5,25/05/2003\n")
    assert set(frame["issued"].dt.month) == {5}


def test_a_file_may_not_mix_conventions(tmp_path):
    assert places(refusal(tmp_path, DATES + "2,5,4/25/2003\n3,5,25/4/2003\n")) == [(4, "issued")]
    assert places(refusal(tmp_path, "bond_id;balance\n1;1,5\n2;2,5\n3;3.5\n")) == [(4, "balance")]


def test_a_decimal_comma_in_one_column_governs_the_others(tmp_path):
    frame = read(tmp_path, "bond_id\tbalance\trate\n1\t1.234\t0,065\n")
    assert (frame["balance"][0], frame["rate"][0]) == (1234, 0.065)


def test_a_header_may_say_percent(tmp_path):
    assert read(tmp_path, "bond_id,balance,Rate (%)\n1,5,0.25\n")["rate"][0] == 0.0025


@pytest.mark.parametrize("line", [record, lambda *cells: ",".join(cells)])
def test_cents_after_30000_whole_dollar_amounts_are_kept(tmp_path, monkeypatch, line):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1 << 18)
    amounts = ["100"] * 30_000 + ["100.75"]
    text = "\n".join(
        line(str(at), "FNM", "20030425", "CA", each, "20030514") for at, each in enumerate(amounts)
    )
    assert read(tmp_path, text, LOANS)["amount"].sum() == 3_000_100.75


def test_options_may_lie_beside_the_file_and_the_command_line_wins(tmp_path):
    write(tmp_path, "# from the London office\r\nday-first\r\n".encode("utf-16"), "read-as.txt")
    assert read(tmp_path, DATES)["issued"][0].month == 5
    assert read(tmp_path, DATES, BONDS, "month-first")["issued"][0].month == 4


def test_options_zipped_with_the_file_come_before_those_beside_the_zip(tmp_path):
    write(tmp_path, "month-first", "read-as.txt")
    members = {"q2/bonds.csv": DATES, "q2/read-as.txt": "day-first"}
    assert read(tmp_path, zipped(members))["issued"][0].month == 5
    assert "holds 2 files called read-as.txt" in str(refusal(tmp_path, zipped(members | {"read-as.txt": ""})))


def test_ebcdic_is_read_when_named(tmp_path):
    content = f"{record('1')}\x85{record('2')}\x85".encode("cp037")
    assert list(read(tmp_path, content, LOANS, "encoding=cp037")["loan_number"]) == ["1", "2"]


@pytest.mark.parametrize("words", [["daily"], ["day-first", "month-first"], ["encoding=hex"], ["sheet"]])
def test_bad_words_are_refused(words):
    with pytest.raises(InputRefused, match=words[-1]):
        ReadOptions.from_words(words)


def test_percent_applies_only_to_ratios(tmp_path):
    frame = read(tmp_path, "bond_id,balance,rate\n1,5,6.5\n", BONDS, "percent")
    assert (frame["balance"][0], frame["rate"][0]) == (5, 0.065)


def test_a_percent_sign_in_a_parquet_header_is_not_passed_over_in_silence(tmp_path, caplog):
    content = pd.DataFrame({"bond_id": ["A"], "balance": [5], "Rate (%)": [0.25]}).to_parquet()
    assert read(tmp_path, content, BONDS, "percent=rate")["rate"][0] == 0.0025 and not caplog.text
    assert read(tmp_path, content)["rate"][0] == 0.25 and "--read-as percent=rate" in caplog.text
