import email
import email.policy
import html
import json
import shutil

import numpy as np
import pandas as pd
import pytest

from pipelines import api
from pipelines.core.marks import DERIVED
from pipelines.core.quarter import Quarter
from pipelines.core.store import Store
from pipelines.filings.rbc_report.steps import receive_report
from tests.conftest import ROOT
from tests.pipelines.filings.public_loans.files import freddie, freddie_month

FLOWS = ["prepaid_principal", "defaulted_principal", "credit_loss"]
TWO_YEARS = sorted((ROOT / "tests/pipelines/filings/public_loans/cases/fhfa-two-years").iterdir())


@pytest.fixture(scope="module")
def market(tiny_inbox):
    return tiny_inbox / "market"


@pytest.fixture
def loans(tmp_path):
    """Made in 2001, 2002 and 2003. The first is repaid in 2003Q1."""
    firsts = {1: 200102, 2: 200106, 3: 200207, 4: 200304}
    (tmp_path / "a.txt").write_text(
        "\n".join(freddie(n, first=at, ltv=90, mi=25) for n, at in firsts.items())
    )
    months = pd.period_range("2001-02", "2003-01", freq="M").strftime("%Y%m")
    records = [freddie_month(1, month, 99000 - 100 * at) for at, month in enumerate(months)]
    (tmp_path / "b.txt").write_text("\n".join([*records, freddie_month(1, 200302, 0, code="01")]))
    return [tmp_path / "a.txt", tmp_path / "b.txt"]


def run(rbc, folder, quarter="2003Q2"):
    places = [word for name in ("inbox", "home", "out") for word in (f"--{name}", folder / name)]
    done = rbc("run", quarter, *places, "--approve-as", "analyst")
    assert done.code == 0, done.err
    return done


def losses(folder, enterprise):
    return (
        pd.read_csv(folder / "out/capital" / enterprise / "performance.csv").groupby("scenario")[FLOWS].sum()
    )


def test_one_enterprises_loans_go_through_a_quarter_and_everything_says_whence(tmp_path, rbc, loans, market):
    real = shutil.copytree(market, tmp_path / "market", ignore=shutil.ignore_patterns("GENERATED.txt"))
    given = ["--loans", loans[0], "--loans", loans[1], "--market", real]
    assert rbc("import", "2003Q2", *given, "--inbox", tmp_path / "inbox").code == 0
    done, alone = run(rbc, tmp_path), api.portfolio("2003Q2", loans, real)
    home = ["--home", tmp_path / "home"]
    assert (
        rbc(
            "finalize", "2003Q2", "--enterprise", "FHLM", "--reason", "A trial", "--as", "director", *home
        ).code
        == 0
    )
    found = json.loads((tmp_path / "out/capital/FHLM/capital.json").read_text())

    np.testing.assert_allclose(losses(tmp_path, "FHLM"), alone.losses[FLOWS], rtol=1e-12)
    assert found["risk_based_capital"] == alone.capital["risk_based_capital"]
    assert found["cautions"] == alone.capital["cautions"] != [] and not found["generated"]
    assert "derived from public loans" in done.out and rbc("verify", *home).code == 0
    pages = [*(tmp_path / "out").rglob("*.html"), tmp_path / "home/public/index.html"]
    unmarked = {page.name for page in pages if DERIVED not in html.unescape(page.read_text())}
    assert len(pages) > 8 and all(name.startswith(("hpi", "rate_history")) for name in unmarked)
    held = f'<td class="number">{found["total_capital"]:,.0f}</td>'  # in dollars, for so small a firm
    assert held in (tmp_path / "out/capital/FHLM/notice.html").read_text()
    assert "DERIVED FROM PUBLIC LOANS" in (tmp_path / "out/average_loan_size.txt").read_text()
    mails = [
        email.message_from_bytes(each.read_bytes(), policy=email.policy.default)
        for each in (tmp_path / "home/mail").rglob("*.eml")
    ]
    assert any("Final capital classification" in mail["Subject"] for mail in mails)
    for mail in mails:
        texts = [
            " ".join(html.unescape(mail.get_body([kind]).get_content()).split()) for kind in ("plain", "html")
        ]
        assert "[RBC derived]" in mail["Subject"] and all(DERIVED in text for text in texts)


def test_a_span_gives_each_quarter_what_it_gets_alone(tmp_path, loans, market):
    span = api.import_loans("2002Q4", loans, market, tmp_path / "span", through="2003Q2")
    api.import_loans("2003Q1", loans, market, tmp_path / "one")

    assert span[["quarter", "whole", "loan_count"]].to_numpy().tolist() == [
        ["2001Q4", False, 2], ["2002Q4", True, 3], ["2003Q1", True, 2], ["2003Q2", True, 3],
    ]  # fmt: skip
    files = [file.relative_to(tmp_path / "one") for file in (tmp_path / "one").rglob("*.csv")]
    assert len(files) > 10
    assert all(
        (tmp_path / "span" / file).read_bytes() == (tmp_path / "one" / file).read_bytes() for file in files
    )


def test_loans_made_since_the_aoltv_quarter_leave_its_report_empty(tmp_path, rbc, market):
    (tmp_path / "a.txt").write_text(freddie(1, first=200304))
    filed = api.import_loans("2003Q2", tmp_path / "a.txt", market, tmp_path / "inbox")
    done = run(rbc, tmp_path)

    assert "went from" not in done.err
    assert filed["loan_count"].tolist() == [0, 1]
    with pytest.raises(api.ProcessError, match="holds filings that are derived"):
        receive_report(Quarter(2003, 3), Store(tmp_path / "home"), "FNM", tmp_path / "a.txt")
    assert not pd.read_csv(tmp_path / "out/aoltv.csv")["upb_share"].any()
    assert rbc("verify", "--home", tmp_path / "home").code == 0


def test_a_tape_is_filed_beside_the_other_enterprises_loans(tmp_path, rbc, loans, market, tiny_inbox):
    tape = tiny_inbox / "2003Q2/FNM/loan_tape.parquet"
    api.import_loans("2003Q2", tape, market, tmp_path / "inbox", enterprise="fnm")
    api.import_loans("2003Q2", loans, market, tmp_path / "inbox")
    run(rbc, tmp_path)

    np.testing.assert_allclose(losses(tmp_path, "FNM"), api.portfolio("2003Q2", tape, market).losses[FLOWS])
    assert (tmp_path / "out/capital/FHLM/notice.html").exists()


def test_a_tape_rolls_back_and_forward_along_its_schedule(tmp_path, rbc, market):
    (tmp_path / "a.txt").write_text(freddie(1, first=200102))
    rbc("import", "2003Q2", "--loans", tmp_path / "a.txt", "--out", tmp_path)
    filed = api.import_loans(
        "2003Q2", tmp_path / "loan_tape.parquet", market, tmp_path / "inbox", through="2003Q3"
    )

    paid = np.array([23, 29, 32])
    np.testing.assert_allclose(filed["upb"], 1e5 * (1.005**360 - 1.005**paid) / (1.005**360 - 1), atol=0.1)
    assert ["rolled" in str(each) for each in filed["warnings"]] == [True, False, True]


def test_importing_again_replaces_only_derived_filings(tmp_path, caplog, loans, market, tiny_inbox):
    api.import_loans("2003Q2", loans, market, tmp_path / "inbox")
    (tmp_path / "c.txt").write_text(freddie(1))
    api.import_loans("2003Q2", tmp_path / "c.txt", market, tmp_path / "inbox")
    assert not list((tmp_path / "inbox").rglob("credit_enhancements.csv"))
    assert "replaces the filings in" in caplog.text and "made from a.txt" in caplog.text

    shutil.copytree(tiny_inbox / "2003Q2/FNM", tmp_path / "inbox/2003Q2/FNM")
    with pytest.raises(api.ProcessError, match="did not make"):
        api.import_loans("2003Q3", loans, market, tmp_path / "inbox")


def test_a_home_of_other_filings_takes_no_derived_ones(tmp_path, rbc, loans, market, finished_store):
    api.import_loans("2003Q3", loans, market, tmp_path / "inbox")
    before, folder = finished_store.keys(), tmp_path / "inbox/2003Q3/FHLM"
    places = ["--inbox", tmp_path / "inbox", "--home", finished_store.home, "--out", tmp_path / "out"]

    assert "a home of its own" in rbc("run", "2003Q3", *places, "--approve-as", "analyst").err
    with pytest.raises(api.ProcessError, match="a home of its own"):
        receive_report(Quarter(2003, 3), finished_store, "FHLM", folder / "rbc_report")
    assert finished_store.keys() == before


def test_a_span_with_a_quarter_that_has_no_loans_writes_nothing(tmp_path, market):
    (tmp_path / "a.txt").write_text(freddie(1, first=200304))
    with pytest.raises(api.ProcessError, match="none is left for 2002Q4"):
        api.import_loans("2002Q4", tmp_path / "a.txt", market, tmp_path / "inbox", through="2003Q2")
    assert not (tmp_path / "inbox").exists()


def test_another_market_is_not_mixed_into_the_inbox(tmp_path, loans, market):
    api.import_loans("2003Q2", loans, market, tmp_path / "inbox")
    revised = shutil.copytree(market, tmp_path / "revised")
    with (revised / "rate_history.csv").open("a") as file:
        file.write("\n")
    with pytest.raises(api.ProcessError, match="differs from the file of that name"):
        api.import_loans("2003Q3", loans, revised, tmp_path / "inbox")


@pytest.mark.parametrize("words", [[], ["--inbox", "x"], ["--out", "x", "--through", "2004Q1"]])
def test_wrong_usage(tmp_path, monkeypatch, rbc, loans, words):
    monkeypatch.chdir(tmp_path)
    assert rbc("import", "2003Q2", "--loans", loans[0], *words).code == 2


def test_two_years_of_fhfas_file_keep_their_loans_apart(tmp_path, rbc):
    done = rbc("import", "2010Q4", "--loans", TWO_YEARS[0], "--loans", TWO_YEARS[1], "--out", tmp_path)
    tape = pd.read_parquet(tmp_path / "loan_tape.parquet")
    filed = pd.concat(map(pd.read_csv, TWO_YEARS))

    assert done.code == 0 and tape["loan_id"].tolist() == ["2009N1", "2009N2", "2010N1", "2010N2"]
    assert tape["upb_orig"].tolist() == filed["Amount"].tolist()
    again = shutil.copy(TWO_YEARS[0], tmp_path / "copy.csv")
    assert (
        "repeats" in rbc("import", "2010Q4", "--loans", TWO_YEARS[0], "--loans", again, "--out", tmp_path).err
    )
