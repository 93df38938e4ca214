"""The page that explores a requirement, and its largest few in a review."""

import json
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest

from pipelines.airflow.review_form import review_form
from pipelines.capital.steps import CAPITAL
from pipelines.core.decisions import record_decision
from pipelines.core.output import copy_files
from pipelines.core.store import Store
from pipelines.core.templates import dollars
from pipelines.process.anomalies import review_sheet
from pipelines.process.mail.reviews import review_wanted
from pipelines.reports.contributions import Breakdown, write_contributions
from pipelines.reports.export import export_quarter
from pipelines.reports.result import Result
from tests.pipelines.reports.pages import HOSTILE, QUARTER, figures_in, number

MOVE = 90e9  # more than any position contributes


@dataclass
class Moved:
    store: Store
    out: Path
    table: pd.DataFrame
    swap: pd.Series


@pytest.fixture(scope="module")
def moved(finished, tmp_path_factory):
    """FNM's quarter before differs in two things: a swap that offset far more, and one more bond.

    Its loan groups are the same under other ids, as when they are numbered afresh.
    """
    folder = tmp_path_factory.mktemp("moved")
    store = Store(shutil.copytree(finished.store.home, folder / "home"))
    now = store.require(CAPITAL.key(QUARTER, "FNM"))
    table = now.frame("contributions")
    swap = table.loc[table[table["product"].str.startswith("swap")].contribution.abs().idxmin()]

    def build(earlier, *_):
        copy_files(now.path, earlier, "*.csv")
        before = table.copy()
        loans = before.kind == "single_family"
        before.loc[loans, "id"] = before.id[loans].to_numpy()[::-1]
        before.loc[swap.name, "contribution"] -= MOVE
        before.loc[len(before)] = {
            **swap,
            "kind": "debt",
            "id": HOSTILE,
            "product": "bond",
            "contribution": 7e9,
        }
        before.to_parquet(earlier / "contributions.parquet")
        found = figures_in(finished.out, "FNM") | {"risk_based_capital": before.contribution.sum()}
        (earlier / "capital.json").write_text(json.dumps(found))
        return now.details

    earlier = store.derive(CAPITAL.key(QUARTER - 1, "FNM"), build, store.inputs_of(now), now.parameters)
    record_decision(store, earlier, True, "analyst", "Sound")
    export_quarter(QUARTER, store, folder / "out")
    return Moved(store, folder / "out", table, swap)


def column(page, field):
    return page.locator(f".tabulator-table [tabulator-field={field}]")


def first_is(page, name):
    page.wait_for_function(
        "name => document.querySelector('.tabulator-table [tabulator-field=name]')?.textContent === name",
        arg=name,
    )


@pytest.mark.browser
def test_three_clicks_lead_from_the_headline_to_the_swap_that_moved_it(page, moved):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto((moved.out / "index.html").as_uri())
    assert "The requirement is up $83.000 billion on 2003Q1." in page.inner_text("#answer-FNM")
    assert "what moved it" not in page.inner_text("#answer-FHLM")
    page.get_by_text("what moved it").click()
    page.get_by_text("what has not itself changed can show a large one").wait_for()
    for name in ("Derivatives", moved.swap["product"]):
        first_is(page, name)
        column(page, "change").first.click()
    first_is(page, moved.swap.id)
    assert number(column(page, "change").first.inner_text()) == MOVE / 1e6
    page.go_back()
    first_is(page, moved.swap["product"])


@pytest.mark.browser
def test_the_kinds_add_up_with_their_offsets_and_the_rows_sort_and_search(page, moved):
    page.set_viewport_size({"width": 1280, "height": 900})
    page.goto((moved.out / "capital/FNM/contributions.html").as_uri())
    amounts = moved.table.contribution
    kinds = amounts.groupby(moved.table.kind).sum().sort_values(key=abs, ascending=False)
    column(page, "name").first.wait_for()
    shown = [number(text or "0") for text in column(page, "contribution").all_inner_texts()]
    assert shown == pytest.approx(list(kinds / 1e6), abs=0.006)
    required = figures_in(moved.out, "FNM")["risk_based_capital"]
    for field, total in {"contribution": required, "offsets": amounts[amounts < 0].sum()}.items():
        cell = page.locator(f".tabulator-calcs [tabulator-field={field}]")
        assert number(cell.inner_text()) == pytest.approx(total / 1e6, abs=0.006)

    balances = dict(zip(kinds.index, column(page, "balance").all_inner_texts(), strict=True))
    assert {kind for kind, text in balances.items() if not text} == {"capital", "accounts"}
    for name, alone in figures_in(moved.out, "FNM")["scenarios"].items():
        for said in (dollars(alone["risk_based_capital"]), f"month {alone['binding_month']} of the {name}-"):
            assert said in page.inner_text("#summary")

    page.get_by_role("columnheader", name="Name").click()
    first_is(page, "Alternative items")
    column(page, "name").first.click()
    page.fill("#search", moved.swap.id.lower())  # which is of another kind
    first_is(page, moved.swap.id)
    page.fill("#search", "callable bond")
    first_is(page, moved.table.query("product == 'callable_bond'").id.min())
    page.fill("#search", "no longer held")
    first_is(page, HOSTILE)
    assert number(column(page, "change").inner_text()) == -7000
    assert page.locator("img").count() == 0 and page.title() != "1"
    page.get_by_role("link", name="Requirement").click()
    first_is(page, "Alternative items")


@pytest.mark.browser
def test_loan_groups_are_compared_by_product_and_not_by_their_ids(page, moved):
    page.goto((moved.out / "capital/FNM/contributions.html").as_uri() + "#by=change&kind=single_family")
    loans = moved.table.query("kind == 'single_family'")
    products = loans.groupby("product").contribution.sum().sort_values(key=abs, ascending=False)
    first_is(page, products.index[0])
    assert set(column(page, "change").all_inner_texts()) == {""}
    assert number(column(page, "before").first.inner_text()) == pytest.approx(
        products.iloc[0] / 1e6, abs=0.006
    )
    column(page, "name").first.click()
    first_is(page, loans.id[loans[loans["product"] == products.index[0]].contribution.abs().idxmax()])
    assert page.is_visible("#regrouped") and not column(page, "change").first.is_visible()


def test_a_page_holds_its_librarys_licence_and_nothing_of_the_other_enterprise(moved):
    page = (moved.out / "capital/FHLM/contributions.html").read_text()
    assert "Permission is hereby granted" in page and "no test of 2003Q1" in page
    assert "Fannie Mae" not in page and "FNM" not in page
    assert [file for file in (moved.store.home / "public").rglob("*") if "contribution" in file.name] == []


def test_last_quarters_damaged_table_is_named_and_stops_no_report(moved, tmp_path, caplog):
    store = Store(shutil.copytree(moved.store.home, tmp_path / "home"))
    (store.require(CAPITAL.key(QUARTER - 1, "FNM")).path / "contributions.parquet").unlink()
    write_contributions(Result(store, store.require(CAPITAL.key(QUARTER, "FNM"))), tmp_path)
    assert "contributions.parquet" in (tmp_path / "contributions.html").read_text()
    assert "has no page of contributions" in caplog.text
    assert len(pd.read_csv(tmp_path / "contributions.csv")) == len(moved.table)


def test_the_review_form_and_mail_give_the_largest_few_to_the_staff_alone(moved):
    result = moved.store.require(CAPITAL.key(QUARTER, "FNM"))
    sheet = review_sheet(moved.store, result)
    mail = review_wanted(result, sheet, None, {})
    products, largest, changed = (grid for grid in mail.grids if "Product" in grid.header)
    sums = moved.table.groupby(["kind", "product"]).contribution.sum().sort_values(key=abs, ascending=False)
    assert [(row[0], row[2]) for row in products.rows] == [
        (product, dollars(amount)) for (_, product), amount in sums.head().items()
    ]
    expected = moved.table.sort_values("contribution", key=abs, ascending=False).head()
    assert [(row[0], row[3]) for row in largest.rows] == [
        (each.id, dollars(each.contribution)) for each in expected.itertuples()
    ]
    assert changed.title.endswith("since 2003Q1")
    assert [(row[0], row[3]) for row in changed.rows] == [
        (moved.swap.id, "$90.000 billion"),
        (HOSTILE, "-$7.000 billion"),
    ]
    assert f"| {moved.swap.id} | Derivatives |" in review_form(sheet).replace("\\", "")
    assert mail.to == ("ORAMD",)
    assert "what has not itself changed can show a large one" in products.note
    assert products.note in review_form(sheet).replace("\\", "")
    assert products.note in " ".join(" ".join(products.lines()).split())
    assert "No flow counts after capital is lowest" in largest.note
    assert all(f"{each.id}: {each.caution}" in largest.note for each in expected.itertuples() if each.caution)


def test_a_reviewer_is_told_of_another_scenario_and_not_of_renumbered_groups(moved, monkeypatch):
    monkeypatch.setattr(Result, "quarter", QUARTER)  # as if one amended the other
    now, earlier = (
        Result(moved.store, moved.store.require(CAPITAL.key(each, "FNM"))) for each in (QUARTER, QUARTER - 1)
    )
    [other] = {"down", "up"} - {now.figures["binding_scenario"]}
    earlier.figures["binding_scenario"] = other  # in memory only
    products, _, changed = Breakdown(now, earlier).largest()
    assert products.note.startswith(f"The {other}-rate scenario bound in version 1,")
    assert [row[0] for row in changed.rows] == [moved.swap.id, HOSTILE]
