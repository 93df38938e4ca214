import pandas as pd

from pipelines.process.anomalies import (
    aoltv_anomalies,
    disclosing_averages,
    hpi_anomalies,
    loan_size_anomalies,
)
from pipelines.process.review_sheet import ReviewSheet


def cells(*rows):
    return pd.DataFrame(rows, columns=["state", "origination_year", "loan_count", "average_loan_size"])


def index(*levels):
    periods = [f"2002Q{number}" for number in range(1, len(levels) + 1)]
    return pd.DataFrame({"place": "USA", "period": periods, "index": levels})


def test_thin_lost_shrunken_and_moved_cells_are_named():
    before = cells(
        ("OH", 2001, 50, 100.0), ("GU", 1990, 9, 100.0), ("TX", 2001, 10, 100.0), ("VI", 1980, 1, 9.0)
    )
    now = cells(
        ("OH", 2001, 49, 109.0), ("GU", 1990, 9, 200.0), ("TX", 2001, 10, 89.0), ("NY", 2003, 99, 5.0)
    )
    assert loan_size_anomalies(now, before) == [
        "Cells that are gone, with their loans: VI 1980 (1).",
        "Cells with fewer loans than before, by 1 in all: OH 2001 (50 to 49).",
        "Averages that moved over 10%, in cells that hold 6.0% of the loans: "
        "TX 2001 (-11.0% to $89; 10 loans).",
        "Thin cells, with fewer than 10 loans: GU 1990 (9).",
    ]


def test_hundreds_of_moves_are_one_line_that_starts_with_the_most_loans():
    before = cells(*(("OH", year, year, 100.0) for year in range(1600, 2000)))
    (line,) = loan_size_anomalies(before.assign(average_loan_size=120.0), before)
    assert "100.0% of the loans: OH 1999 (+20.0% to $120; 1,999 loans), OH 1998" in line
    assert line.endswith(" and 395 more.")


def test_hpi_revisions_come_largest_first_after_a_large_last_move():
    assert hpi_anomalies(index(100.4, 101.0, 98.0, 102.9), index(100.0, 100.0, 100.0)) == [
        "2002Q4: the index moved +5.0% in one quarter.",
        "Quarters revised by over 0.5%: 2002Q3 (-2.00%, 100.00 to 98.00), 2002Q2 (+1.00%, 100.00 to 101.00).",
    ]
    assert hpi_anomalies(index(100.0, 101.0), None) == []


def test_shifts_in_the_aoltv_distribution_are_named():
    before = pd.DataFrame(
        {"ltv_class": ["a", "b", "c"], "upb_share": [0.5, 0.49, 0.01], "aoltv": [0.5, 0.6, 0.9]}
    )
    now = before.assign(upb_share=[0.5, 0.5, 0.0], aoltv=[0.53, 0.61, None])
    assert aoltv_anomalies(now, before) == [
        "LTV class c holds no loans.",
        "LTV class a: its amortized LTV went from 50.0% to 53.0%.",
    ]


def test_a_long_list_says_that_it_is_cut():
    sheet = ReviewSheet("title", [], ["anomaly"] * 16)
    assert len(sheet.first_anomalies) == 15 and "15 of 16" in sheet.tally


def test_the_averages_that_disclose_are_told_by_each_enterprises_own_count():
    def totals(**counts):
        return pd.DataFrame(
            {"state": list(counts), "origination_year": 2001, "loan_count": list(counts.values())}
        )

    found = disclosing_averages([totals(AK=1, CA=900, NY=3, TX=40, VI=2), totals(CA=1, NY=3)])
    assert list(found.values()) == [["AK 2001"], ["CA 2001", "VI 2001"], ["TX 2001"]]
