"""`rbc sql`, on a new home and on one that release 1.0 wrote, amended and made final."""

import csv
import io
import json
import re
import zipfile
from decimal import Decimal

import duckdb
import pandas as pd
import pytest

from pipelines import api
from pipelines.core.decisions import record_decision
from pipelines.core.store import Store
from pipelines.market.hpi.steps import HPI
from pipelines.studies.query.views import VIEWS
from tests.conftest import ROOT
from tests.files import blocks, contents
from tests.filings import QUARTER
from tests.pipelines.process.homes import finalize

COUNTS = " union all ".join(
    f"select '{name}', count(*) from {name}" for name in VIEWS if name != "contributions"
)


def old_home(folder):
    zipfile.ZipFile(ROOT / "tests/pipelines/core/store/format_1.zip").extractall(folder)
    return folder


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """Its path is awkward in SQL, and as a pattern."""
    folder = tmp_path_factory.mktemp("sql")
    return old_home(folder / "quarter=1" / 'O\'Neil "home" [1] {x}*')


def rows(home, query):
    return api.sql(home, query).to_numpy().tolist()


def test_capital_has_every_scalar_of_capital_json(finished):
    found = json.loads((finished.out / "capital/FNM/capital.json").read_text())
    scalars = {name: value for name, value in found.items() if not isinstance(value, dict | list)}
    (row,) = api.sql(finished.store.home, "from capital where enterprise = 'FNM'").to_dict("records")
    assert {name: row[name] for name in scalars} == scalars
    assert (row["version"], row["is_basis"], row["aoltv_quarter"]) == (1, True, "2002Q4")


@pytest.mark.parametrize("view", ["monthly", "annual", "performance", "rates", "aoltv", "average_loan_size"])
def test_a_view_holds_the_file_of_its_name(finished, view):
    ours = (finished.out / f"{view}.csv").exists()
    file = pd.read_csv(finished.out / ("" if ours else "capital/FHLM") / f"{view}.csv")
    found = api.sql(finished.store.home, f"from {view} where enterprise is distinct from 'FNM'")
    pd.testing.assert_frame_equal(found[file.columns], file, check_dtype=False)


def test_contributions_have_every_stored_column(finished):
    file = pd.read_parquet(finished.out / "capital/FNM/contributions.parquet")
    found = api.sql(finished.store.home, "from contributions where enterprise = 'FNM'")
    pd.testing.assert_frame_equal(found[file.columns], file, check_dtype=False)


def test_every_filed_row_is_there(finished, tiny_inbox):
    filed = {file.stem: pd.read_csv(file) for file in (tiny_inbox / "2003Q2/FNM/rbc_report").glob("*.csv")}
    whose = "where quarter = '2003Q2' and enterprise = 'FNM'"
    query = " union all ".join(f"select '{name}', count(*) from {name} {whose}" for name in filed)
    assert dict(rows(finished.store.home, query)) == {name: len(frame) for name, frame in filed.items()}
    assert rows(finished.store.home, f"select sum(upb) from loan_groups {whose}") == [
        [pytest.approx(filed["loan_groups"].upb.sum())]
    ]


def test_the_basis_follows_the_director(tmp_path, rbc):
    home = old_home(tmp_path)
    views = ("capital", "monthly", "accounts")
    chosen = " union ".join(
        f"select version from {view} where is_basis and quarter = '2003Q2' and enterprise = 'FNM'"
        for view in views
    )
    assert rows(home, chosen) == [[2]]
    assert finalize(rbc, home, "--report-version", 1, "--supersede").code == 0
    assert rows(home, chosen) == [[1]]
    assert rows(home, "select count(*), count(*) filter (is_basis) from capital") == [[3, 2]]


def test_a_query_that_adds_an_amendment_to_its_original_is_warned(old, finished, rbc):
    total = "select sum(risk_based_capital) from capital"
    assert "capital 2003Q2 FNM version 2 beside an earlier" in rbc("sql", total, "--home", old).err
    assert rbc("sql", f"{total} where is_basis", "--home", old).err == ""
    assert rbc("sql", "select count(*) from journal, reviews, findings", "--home", old).err == ""
    assert rbc("sql", total, "--home", finished.store.home).err == ""


def test_an_input_stays_the_basis_of_the_test_that_used_it_and_every_decision_shows(tmp_path):
    store, reason = Store(old_home(tmp_path)), "It's wrong'); drop view hpi; -- {x}\n\\ \N{EM DASH}"
    record_decision(
        store, store.require(HPI.key(QUARTER - 1)), False, "Ann", reason, "2027-01-01T07:00:00-05:00"
    )
    assert rows(tmp_path, "select distinct is_basis from hpi") == [[True]]
    first, second = api.sql(tmp_path, "from reviews where dataset = 'hpi' order by decided_at").itertuples()
    assert (first.approved, first.in_force, second.approved, second.in_force) == (True, False, False, True)
    assert (second.reason, second.decided_at) == (reason, pd.Timestamp("2027-01-01 12:00"))


def test_what_an_old_release_did_not_store_is_its_default_or_null(old):
    assert rows(old, "select distinct rule, derived, rule_in_force is null from capital") == [
        ["2003", False, True]
    ]
    assert rows(old, "select distinct cpi_linked, leg_id is null from instruments") == [[False, True]]
    late = "select enterprise, dataset from findings where rule = '403-03' and is_basis order by 1"
    assert rows(old, late) == [["FHLM", "loan_totals"], ["FNM", "loan_totals"]]


def test_contributions_are_worked_out_for_just_those_old_tests_that_a_query_wants(old, rbc):
    query = """select sum(contribution) / any_value(risk_based_capital) as share
        from contributions join capital using (quarter, enterprise, version)
        where contributions.is_basis and enterprise = 'FNM'"""
    found = rbc("sql", query, "--home", old, "--format", "json")
    assert json.loads(found.out) == [{"share": pytest.approx(1, abs=1e-3)}]
    assert re.findall(r"(\w+ version \d) has no stored", found.err) == ["FNM version 2"]
    assert rbc("sql", "describe contributions", "--home", old).err == ""


def test_an_empty_home_has_every_view_and_column_that_is_listed(tmp_path, rbc):
    listed = json.loads(rbc("sql", "--format", "json").out)
    query = """select table_name, column_name, data_type from duckdb_columns() where not internal
        order by table_oid, column_index"""
    assert rows(tmp_path, query) == [list(each.values()) for each in listed]
    assert {tuple(group[:4]) for _, group in api.sql(tmp_path).groupby("view")["column"]} == {
        ("quarter", "enterprise", "version", "is_basis")
    }
    assert "monthly: " in (text := rbc("sql").out) and "discounted_capital" in text
    empty = rbc("sql", "select month from monthly", "--home", tmp_path)
    assert empty.out == "month\n(0 rows)\n" and "holds no store" in empty.err
    assert "no such home" in rbc("sql", "from capital", "--home", tmp_path / "other").err
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "query",
    [
        "copy capital to '{home}/capital.csv'",
        "with x as (copy capital to '{home}/capital.csv') from x",
        "with x as (copy aoltv to 'store://aoltv/2002Q4/all/v0001/aoltv.csv' (use_tmp_file false)) from x",
        "with x as (copy aoltv to 'store://aoltv/2002Q4/all/v0001/aoltv.csv') from x",
        "with x as (copy aoltv to 'store://../more' (partition_by quarter)) from x",
        "explain analyze copy capital to '{home}/capital.csv'",
        "from read_text('{home}/store/aoltv/2002Q4/all/v0001/aoltv.csv'), capital",
        "attach '{home}/more.db'",
        "export database '{home}/export'",
        "install spatial",
        "set enable_external_access = true",
        "drop view capital",
        "select 1; select 2",
        " -- nothing",
    ],
)
def test_a_query_can_only_read(finished, rbc, query):
    home = finished.store.home
    before = sorted((file, file.stat().st_mtime_ns) for file in home.rglob("*"))
    refused = rbc("sql", query.format(home=home), "--home", home)
    assert (refused.code, refused.out) == (1, "")
    assert "can only read" in refused.err and "Traceback" not in refused.err
    assert sorted((file, file.stat().st_mtime_ns) for file in home.rglob("*")) == before


@pytest.mark.parametrize(
    ("query", "told"),
    [
        ("selec 1", "syntax error"),
        ("select total_capitol from capital", '"total_capital"'),
        ("from capital, montly", "lists the views"),
        ("select classification::int from capital", "adequately capitalized"),
    ],
)
def test_a_bad_query_says_what_is_wrong(old, rbc, query, told):
    refused = rbc("sql", query, "--home", old, "--format", "json")
    assert (refused.code, refused.out) == (1, "") and told in refused.err


def test_a_changed_file_is_not_read(tmp_path):
    (old_home(tmp_path) / "store/aoltv/2002Q4/all/v0001/aoltv.csv").write_text("aoltv\n1\n")
    with pytest.raises(api.ProcessError, match="has changed since it was stored"):
        api.sql(tmp_path, "from aoltv")


def test_each_format_keeps_awkward_values(old, rbc):
    query = """select '=1+1' as "@a", -1.5::double as n, 'nan'::double as n, date '2003-06-30' as day,
        true as flag, 1234567890123456.78 as exact, [{'x': 'inf'::double}] as nested,
        e'a,\\n"b"' as text from aoltv limit 1"""
    shown = {
        form: rbc("sql", query, "--home", old, "--format", form).out for form in ("csv", "json", "table")
    }
    assert list(csv.reader(io.StringIO(shown["csv"]))) == [
        ["'@a", "n", "n", "day", "flag", "exact", "nested", "text"],
        ["'=1+1", "-1.5", "", "2003-06-30", "Y", "1234567890123456.78", '[{"x": null}]', 'a,\n"b"'],
    ]
    (row,) = json.loads(shown["json"], parse_float=Decimal, parse_constant=pytest.fail)
    assert row == {
        "@a": "=1+1",
        "n": -1.5,
        "n_1": None,
        "day": "2003-06-30",
        "flag": True,
        "exact": Decimal("1234567890123456.78"),
        "nested": [{"x": None}],
        "text": 'a,\n"b"',
    }
    assert re.split(" {2,}", shown["table"].splitlines()[1])[-3:] == [
        "1,234,567,890,123,456.78",
        '[{"x": null}]',
        'a,\\n"b"',
    ]


def test_another_duckdb_gets_the_same_views(old, rbc):
    with duckdb.connect() as own:
        own.execute((script := rbc("sql", "--views", "--home", old)).out)
        counts = dict(own.execute(COUNTS).fetchall())
    assert counts == dict(rows(old, COUNTS)) and "no contributions" in script.err
    assert (counts["monthly"], counts["aoltv"]) == (3 * 2 * 121, 8)


def test_the_manuals_examples_run(finished, monkeypatch):
    monkeypatch.chdir(finished.store.home.parent)
    before, found = contents(finished.store.root), {}
    exec(*blocks("sql.md", "python"), found)
    assert len(found["required"]) == len(found["lowest"]) == 2
    assert [len(api.sql("home", query)) for query in blocks("sql.md", "sql")] == [5, 2]
    assert contents(finished.store.root) == before
