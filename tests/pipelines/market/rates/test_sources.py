import gzip
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.core.readers.options import ReadOptions
from pipelines.market.rates.catalogue import catalogue, plain_name, series_in
from pipelines.market.rates.history import load_history
from pipelines.market.rates.sources import read_sources
from stress.scenario import INPUT_SERIES

QUARTER = Quarter(2003, 2)


def csv(table, **options):
    return table.to_csv(index=False, **options)


def with_dates(table, spell):
    return csv(table.assign(month=pd.to_datetime(table["month"]).map(spell)))


def as_numbers(table):
    return table.astype(dict.fromkeys(INPUT_SERIES, float))


def zipped(table, file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("treasury.csv", csv(table.iloc[:, :11]))
        archive.writestr("others.csv", csv(table.drop(columns=table.columns[1:11])))
        archive.writestr("README.txt", "Rates for the quarter")


def workbook(table, file):
    with pd.ExcelWriter(file.with_suffix(".xlsx")) as book:
        pd.DataFrame({"About": ["Monthly averages"]}).to_excel(book, sheet_name="Notes")
        dated = as_numbers(table).assign(month=pd.to_datetime(table["month"]))
        dated.to_excel(book, sheet_name="Rates", index=False, startrow=2)
    file.with_suffix(".xlsx").rename(file)


TEXT_FORMS = {
    "tabs": lambda table: csv(table, sep="\t"),
    "pipes": lambda table: csv(table, sep="|"),
    "decimal commas": lambda table: csv(table, sep=";").replace(".", ","),
    "aligned": lambda table: table.to_string(index=False),
    "title and totals": lambda table: f"Prime rate\n\n{csv(table)}\nTotal,1\nSource: H.15\n",
    "units": lambda table: csv(table).replace("\n", "\n" + ",percent" * 30 + "\n", 1),
    "DOS": lambda table: csv(table, lineterminator="\r\n") + "\x1a",
    "reversed": lambda table: csv(table.iloc[::-1, ::-1]),
    "extra column": lambda table: csv(table.assign(comment="checked")),
    "upper case": lambda table: csv(table).upper(),
    "the rule's names": lambda table: csv(
        table.rename(columns={series: catalogue()[series].names[0] for series in INPUT_SERIES})
    ),
    "percent signs": lambda table: csv(table.assign(**{name: table[name] + "%" for name in INPUT_SERIES})),
    "200007": lambda table: with_dates(table, lambda day: f"{day:%Y%m}"),
    "20000731": lambda table: with_dates(table, lambda day: f"{day + pd.offsets.MonthEnd():%Y%m%d}"),
    "Jul-00": lambda table: with_dates(table, lambda day: f"{day:%b-%y}"),
    "7/1/2000": lambda table: with_dates(table, lambda day: f"{day.month}/1/{day.year}"),
    "01/07/2000": lambda table: with_dates(table, lambda day: f"{day:%d/%m/%Y}"),
    "serials": lambda table: with_dates(table, lambda day: (day - pd.Timestamp("1899-12-30")).days),
}
FORMS = {
    **{
        name: lambda table, file, form=form: file.write_text(form(table)) for name, form in TEXT_FORMS.items()
    },
    "BOM": lambda table, file: file.write_text(csv(table), encoding="utf-8-sig"),
    "UTF-16": lambda table, file: file.write_text(csv(table), encoding="utf-16"),
    "Windows-1252": lambda table, file: file.write_text("Taux d'intérêt\n" + csv(table), encoding="cp1252"),
    "gzip": lambda table, file: file.write_bytes(gzip.compress(csv(table).encode())),
    "Parquet": lambda table, file: as_numbers(table).to_parquet(file),
    "zip of two files": zipped,
    "workbook": workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_history(form, table, tmp_path, rate_history):
    FORMS[form](table, tmp_path / "rates")
    read = load_history([tmp_path / "rates"], QUARTER)
    np.testing.assert_array_equal(read.history.rates, rate_history.rates)
    assert read.stand_ins == []


@given(order=st.permutations(range(31)), rows=st.permutations(range(36)))
def test_order_of_rows_and_columns_does_not_matter(order, rows, examples, tmp_path_factory):
    table = pd.read_csv(examples / "rate_history.csv")
    file = tmp_path_factory.mktemp("order") / "rates.csv"
    table.iloc[list(rows), list(order)].to_csv(file, index=False)
    read = {source.series: source.observations["rate"].tolist() for source in read_sources([file])}
    assert read == (table[list(INPUT_SERIES)] / 100).to_dict("list")


def test_the_catalogue_covers_table_3_18_and_no_name_means_two_series():
    names = [plain_name(name) for key, series in catalogue().items() for name in (key, *series.names)]
    assert len(names) == len(set(names))
    assert list(catalogue())[: len(INPUT_SERIES)] == list(INPUT_SERIES)


def test_inflation_indexed_yields_are_not_taken_for_nominal_ones():
    assert series_in(["Date", "5 YR", "10 YR"]) == {}
    assert series_in(["Date", "3 Mo", "10 Yr"]) == {1: "cmt_3m", 2: "cmt_10y"}
    assert series_in(["RIFLGFCY10_XII_N.M", "H15/H15/RIFLGFCY10_N.B", "US0003M Index"]) == {
        1: "cmt_10y",
        2: "libor_3m",
    }


def test_one_run_names_every_fault_by_line(save):
    file = save(
        "month,cmt_10y,prime\n2003-01,4.0,abc\n2003-13,4,7\n2003-01,4,7\n2003-04,4\n"
        "2003-05,400,7\n2003-06,4,7\n2003-07,4,7\n"
    )
    with pytest.raises(InputRefused) as refused:
        read_sources([file])
    assert {(fault.line, fault.field, fault.value) for fault in refused.value.faults} == {
        (2, "prime", "abc"),
        (3, "month", "2003-13"),
        (4, "month", "2003-01"),
        (5, None, None),
        (6, "cmt_10y", "400"),
    }


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("month,cmt_10y\n", "a header but no rows"),
        ("a,b\n1,2\n", "no header names a rate series"),
        ("cmt_10y,prime\n4,7\n", "no column of dates"),
        ("month,prime,Prime\n2003-01,4,7\n", "two columns"),
        ("date,GS10\n2003-01-01,4\n2003-04-01,4\n2003-07-01,4\n", "about every 90 days"),
        ("date,DGS10\n1/2/2003,4\n1/3/2003,4\n", "--read-as month-first"),
        ("date,GS10\n2003-01-01,4\n2003-01-31,4\n2003-02-28,4\n", "second row for 2003-01"),
    ],
)
def test_a_file_that_cannot_be_rates_is_refused(text, cause, save):
    with pytest.raises(InputRefused, match=cause):
        read_sources([save(text)])


@pytest.mark.parametrize("columns", [INPUT_SERIES, ["libor_3m"], ["tbill_1m"], ["mortgage_30y"]])
def test_decimals_where_percent_is_meant_are_named(columns, table, save):
    file = save(table.assign(**{name: table[name].astype(float) / 100 for name in columns}))
    with pytest.raises(InputRefused, match=r"read in percent.*--read-as decimal-rates") as refused:
        load_history([file], QUARTER)
    assert refused.value.faults[0].field in columns
    assert refused.value.faults[0].line == 2


def test_the_option_that_the_refusal_names_settles_it(table, save, rate_history):
    file = save(table.assign(**{name: table[name].astype(float) / 100 for name in INPUT_SERIES}))
    read = load_history([file], QUARTER, options=ReadOptions.from_words(["decimal-rates"]))
    np.testing.assert_array_equal(read.history.rates, rate_history.rates)


def test_a_folder_may_mix_rates_with_an_index_notes_and_strays(table, save, tmp_path, caplog):
    save(table.assign(cofy=1))
    save("USA,2003,1,280.5\n", "hpi.csv")
    save("month,prime is a header", "README.txt")
    save("Generated", "GENERATED.txt")
    save("a,b\n1,2\n", "stray.csv")
    (tmp_path / "chart.png").write_bytes(b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0")
    assert load_history([tmp_path], QUARTER).generated
    assert all(name in caplog.text for name in ("stray.csv", "chart.png", "cofy"))
    assert not any(name in caplog.text for name in ("README", "GENERATED", "hpi.csv"))
