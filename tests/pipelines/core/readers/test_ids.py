from datetime import date

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.readers import limits
from pipelines.core.readers.declaration import Field, Table
from pipelines.core.readers.reader import ReadOptions, read_table, typed_table
from pipelines.filings.rbc_report.catalogue import TABLES
from pipelines.market.hpi.sales import SALES

DEALS = Table(
    "deals",
    "",
    "",
    (Field("deal", "text", "", required=True), Field("dealer", "text", "", identifier="joins")),
    key=("deal",),
)
DAMAGED = ["1.23456E+11", "9E+11", "1,23456E+11", "1.2e11", "3-Jan", "Mar-01", "1/2/2003", "#REF!", "#####"]
MISSING = ["N/A", "#N/A", "unknown", "(blank)", "Not Available", "-", "?", "\\N", "XXXXXX"]
DOUBTFUL = ["NA", "NULL", "None", "nan", "0", "000000", "000-00-000", "999999999", "-1"]


@pytest.fixture
def read(tmp_path):
    def sales(ids, *words):
        frame = pd.DataFrame({"property_id": ids, "sale_date": "2001-01-15", "sale_price": 100})
        frame.to_csv(tmp_path / "sales.csv", index=False)
        return read_table(tmp_path / "sales.csv", SALES, ReadOptions.from_words(words))[
            "property_id"
        ].tolist()

    return sales


@pytest.mark.parametrize("text", DAMAGED + MISSING + DOUBTFUL)
def test_an_id_that_would_join_strangers_is_refused_until_it_is_vouched_for(text, read):
    ids = ["A1", text, "A1", text]
    with pytest.raises(InputRefused, match="ids-as-written") as refused:
        read(ids)
    first = refused.value.faults[0]
    assert (first.line, first.field, first.value) == (3, "property_id", text)
    assert read(ids, "ids-as-written") == ids


@pytest.mark.parametrize(
    "ids",
    [
        ["31359E104", "1E5", "007", "12-05-2001", "MAR-01", "#12", "NAT1", "X"],
        [str(number) for number in (*range(30), *range(9990, 10005))] * 2,
        ["123456000000", "123456000001"],
        ["1234567890123450", "1234567890123461", "1234567890123470", "2234567890123470"],
    ],
)
def test_sound_ids_are_kept(ids, read, monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 256)
    assert read(ids) == ids


def test_zero_among_counted_ids_is_a_filler_if_it_is_far_commoner(read):
    with pytest.raises(InputRefused, match=r"line 8.*'0'.*6 have it"):
        read([1, 2, 3] * 2 + [0] * 6)


@pytest.mark.parametrize(
    "ids", [["123456000000", "123457000000"], ["123456789012345000", "123456789012346000"]]
)
def test_ids_whose_last_digits_became_zeros_are_refused(ids, read):
    with pytest.raises(InputRefused, match="zeros for all but the first"):
        read(ids)


@pytest.mark.parametrize("cell", [1.2345678901234568e17, date(2003, 1, 2)])
def test_a_workbook_cell_that_is_no_longer_text_is_refused(cell, tmp_path):
    pd.DataFrame({"deal": ["A", cell]}).to_excel(tmp_path / "deals.xlsx", index=False)
    with pytest.raises(InputRefused, match=r"line 3.*a spreadsheet has"):
        read_table(tmp_path / "deals.xlsx", DEALS)


def test_a_key_may_be_a_name_such_as_na_and_an_optional_id_may_be_missing():
    frame = typed_table(pd.DataFrame({"deal": ["NA", "0", "B"], "dealer": ["N/A", "NULL", "D1"]}), DEALS)
    assert frame["deal"].tolist() == ["NA", "0", "B"]
    assert frame["dealer"].isna().tolist() == [True, True, False]
    with pytest.raises(InputRefused, match="stands for a missing id"):
        typed_table(pd.DataFrame({"deal": ["N/A"]}), DEALS)


def test_every_id_of_a_report_is_screened():
    assert not [
        (table.name, field.name)
        for table in TABLES.values()
        for field in table.fields
        if field.name.endswith("_id") and not (field.identifier or field.name in table.key)
    ]
