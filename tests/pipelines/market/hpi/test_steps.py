import pandas as pd
import pytest

from benchmarks.simulated_sales import simulate_sales
from pipelines.core.errors import InputRefused, MissingInput
from pipelines.core.quality import read_findings
from pipelines.core.quarter import Quarter
from pipelines.market.hpi.published import load_hpi
from pipelines.market.hpi.steps import hpi_report, model_ready_hpi, receive_hpi

DATA_QUARTER = Quarter(2003, 4)


@pytest.fixture
def published(tmp_path):
    def write(*levels):
        rows = [f"USA,{2003 + number // 4},{number % 4 + 1},{level}\n" for number, level in enumerate(levels)]
        (tmp_path / "hpi.csv").write_text("".join(rows))
        return tmp_path / "hpi.csv"

    return write


def build(store, file, quarter=DATA_QUARTER):
    receive_hpi(quarter, store, [file])
    return model_ready_hpi(quarter, store)


def test_the_guidelines_example_of_the_lag(rbc, published, tmp_path):
    file = published(100, 101, 102, 103, 104)
    assert rbc("national-hpi", "1Q04", "--market", file, "--out", tmp_path).code == 0
    lines = (tmp_path / "national_hpi.txt").read_text().splitlines()
    assert lines[0] == "4Q 2003 National Average HPI for use in the 1Q 2004 Risk-Based Capital Stress Test"
    assert lines[-1].split() == ["2003Q4", "103.00"]
    assert (tmp_path / "national_hpi.csv").read_text().endswith("2003Q4,103.0\n")


def test_the_divisions_are_written_in_a_form_that_is_read_back(rbc, published, tmp_path):
    file, out = published(100, 101, 102, 103, 104), tmp_path / "out"
    nation = file.read_text()
    pacific = "".join(f"DV_PAC,2003,{number},{200 + number}\n" for number in (1, 2, 3, 4))
    file.write_text(nation + pacific)
    assert rbc("national-hpi", "1Q04", "--market", file, "--out", out).code == 0
    assert "DV_PAC,2003Q4,204.0,Pacific\n" in (out / "division_hpi.csv").read_text()
    assert load_hpi([out / "division_hpi.csv"])["index"].sum() == 406 + 810

    file.write_text(nation + pacific.replace("203\n", "20.3\n"))
    assert "Pacific division moves by" in rbc("national-hpi", "1Q04", "--market", file, "--out", out).err
    file.write_text(nation)
    assert "no division" in rbc("national-hpi", "1Q04", "--market", file, "--out", out).out
    assert not (out / "division_hpi.csv").exists()


def test_a_months_end_is_refused_with_the_reason(rbc, tmp_path):
    refusal = rbc("stress", "2003-05-31", "--report", tmp_path, "--market", tmp_path, "--out", tmp_path)
    assert refusal.code == 2 and "3-2" in refusal.err


def test_later_quarters_in_the_file_do_not_change_a_quarter(store, published):
    before = build(store, published(100, 101, 102, 103))
    assert build(store, published(100, 101, 102, 103, 999)).digest == before.digest


def test_a_release_that_is_not_out_yet_is_awaited(store, published):
    with pytest.raises(MissingInput, match="ends in 2003Q3"):
        build(store, published(100, 101, 102))


def test_a_jump_is_questioned(store, published):
    findings = read_findings(build(store, published(100, 101, 102, 120)).path)
    assert [(finding.rule, finding.line) for finding in findings] == [("401-02", 4), ("401-04", None)]


def test_sales_give_the_same_file_as_the_index_published_from_them(store, tmp_path):
    quarter = Quarter(1990, 4)
    sales = simulate_sales(20_000, ["TX", "CA"])
    sales.to_csv(tmp_path / "deeds.csv", index=False)
    from_sales = build(store, tmp_path / "deeds.csv", quarter)
    frame = from_sales.frame("hpi")
    assert set(frame["place"]) == {"USA", "DV_WSC", "DV_PAC"}
    assert (frame.query("period == '1980Q1'")["index"] == 100).all()
    assert frame["period"].max() == "1990Q4"

    sales[sales["sale_date"] < "1991"].to_csv(tmp_path / "deeds.csv", index=False)
    pd.testing.assert_frame_equal(build(store, tmp_path / "deeds.csv", quarter).frame("hpi"), frame)

    frame.to_csv(tmp_path / "index.csv", index=False)
    from_index = build(store, tmp_path / "index.csv", quarter)
    assert (from_sales.details["source"], from_index.details["source"]) == ("sales", "published")
    for name in ("national_hpi.csv", "national_hpi.txt"):
        assert from_index.file(name).read_bytes() == from_sales.file(name).read_bytes()


@pytest.mark.parametrize(
    ("bought", "price", "message"),
    [("2003-04-01", 104, "starting with 2003Q3"), ("2003-07-01", 1040, "401-01")],
)
def test_sales_that_give_no_usable_national_index_are_refused(bought, price, message, store, tmp_path):
    (tmp_path / "sales.csv").write_text(
        f"property_id,sale_date,sale_price\n1,{bought},100\n1,2003-12-31,{price}\n"
    )
    with pytest.raises(InputRefused, match=message):
        build(store, tmp_path / "sales.csv")


def test_the_report_shows_revisions_but_not_a_change_of_base(store, published):
    build(store, published(200, 202, 208.08, 210))
    assert "No previous release" in hpi_report(DATA_QUARTER, store).file("hpi.html").read_text()
    build(store, published(100, 101, 102), DATA_QUARTER - 1)
    changes = pd.read_csv(hpi_report(DATA_QUARTER, store).file("revisions.csv"))
    assert changes["revision"].tolist() == pytest.approx([0, 0, 0.02])
