import html
import json

import pytest

from pipelines import api
from pipelines.core.templates import dollars
from tests.pipelines.filings.public_loans.files import fannie, freddie, record


@pytest.fixture
def cautions(tmp_path, rbc, long_market):
    """Runs the command, and holds the terminal and the page to the list in capital.json."""

    def run(quarter, *words):
        out = tmp_path / "out"
        done = rbc("portfolio", quarter, *words, "--market", long_market, "--out", out)
        assert done.code == 0, done.err
        found = json.loads((out / "capital.json").read_text())["cautions"]
        page = html.unescape((out / "index.html").read_text())
        assert all(done.err.count(each) == 1 and f'"banner">{each}' in page for each in found)
        return "\n".join(found)

    return run


def test_a_book_with_nothing_to_warn_of_has_no_caution(cautions, cases):
    tape = cases / "group-multifamily-only" / "tape.csv"
    assert cautions("2024Q3", "--loans", tape, "--rule", "in-force") == ""


def test_gains_come_with_the_loss_under_the_text_that_has_a_floor(cautions, cases, long_market):
    loans = cases / "negative-loss" / "loans.txt"
    floored = api.portfolio("2024Q4", loans, long_market, rule=2008)
    found = cautions("2024Q4", "--loans", loans)

    assert "Defaults book gains" not in str(floored.capital["cautions"])
    after = found.partition("Under --rule 2008")[2]
    assert all(dollars(loss) in after for loss in floored.losses["credit_loss"])
    assert "The last text is the 2008 text" in found and "was in force" not in found


def test_delinquent_loans_are_counted_as_of_the_quarter(cautions, cases):
    folder = cases / "delinquent"
    current, behind = (
        cautions("2024Q4", "--loans", folder / "orig.txt", "--loans", folder / name, "--rule", 2008)
        for name in ("current.txt", "nine_months_behind.txt")
    )
    last = [line.split("|") for line in (folder / "nine_months_behind.txt").read_text().splitlines()]
    balances = [float(cells[2]) for cells in last if cells[1] == "202412" and cells[3] != "0"]

    assert "Delinquent" not in current
    assert f"Delinquent loans: {len(balances)}, with {dollars(sum(balances))}" in behind
    assert "runs them as current" in behind and behind.count("backtest") == 1


@pytest.mark.parametrize(("status", "late"), [("00", False), ("XX", False), ("03", True), ("RA", True)])
def test_each_spelling_of_a_status(tmp_path, long_market, status, late):
    (tmp_path / "a.txt").write_text(fannie({40: status}))
    result = api.portfolio("2003Q2", tmp_path / "a.txt", long_market)

    assert ("Delinquent loans: 1, with $98,772" in str(result.capital["cautions"])) == late


def test_scores_are_warned_of_only_where_there_are_some(tmp_path, cautions, cases):
    found = cautions("2024Q4", "--loans", cases / "fico-ignored" / "fico580.txt", "--rule", 2008)
    (tmp_path / "a.txt").write_text(record(32, dict(enumerate(freddie(1).split("|"), 1)) | {1: 9999}))

    assert "Loans with a credit score: 20" in found
    assert "credit score" not in cautions("2003Q2", "--loans", tmp_path / "a.txt")


def test_a_balloon_coded_as_fixed_is_said_to_be_written_off(cautions, cases):
    found = cautions("2024Q3", "--loans", cases / "balloon-coded-fixed" / "tape.csv", "--rule", 2008)

    assert "unpaid at maturity, and is written off" in found and "balloon10" in found


def test_overrides_and_a_later_text_are_warned_of(tmp_path, cautions, cases):
    (tmp_path / "own.toml").write_text("[income_taxes]\nrate = 0.21")
    tape = cases / "group-multifamily-only" / "tape.csv"
    found = cautions("2010Q4", "--loans", tape, "--overrides", tmp_path / "own.toml")

    assert (
        "overridden: income_taxes.rate" in found and "A later text was in force at the end of 2010Q4" in found
    )


@pytest.mark.parametrize("quarter", ["2025Q1", "2031Q3", "1975Q4"])
def test_a_quarter_beyond_the_market_is_refused_before_the_loans_are_opened(
    tmp_path, rbc, long_market, quarter
):
    for command, place in (("portfolio", "--out"), ("import", "--inbox")):
        done = rbc(
            command, quarter, "--loans", tmp_path / "none", "--market", long_market, place, tmp_path / "o"
        )

        assert done.code == 1 and "The latest quarter that these files cover is 2024Q4" in done.err
    assert not (tmp_path / "o").exists()


def test_a_multifamily_tape_is_grouped_with_no_average_loan_size(tmp_path, rbc, cases, long_market):
    tape = cases / "group-multifamily-only" / "tape.csv"
    done = rbc("group", "2024Q3", "--tape", tape, "--market", long_market, "--out", tmp_path)

    assert done.code == 0 and "1 of 1 loans, $10,000,000" in done.out
