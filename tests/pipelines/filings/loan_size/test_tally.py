"""Guideline 403's five filters, each at its boundary. Limits are those printed in the guideline."""

from decimal import Decimal

import pytest

from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.readers import limits
from pipelines.core.rulebook import rule_with
from pipelines.filings.loan_size import repeats
from pipelines.filings.loan_size.conforming import conforming_limits
from pipelines.filings.loan_size.tally import REASONS, Filing, tally_loans
from tests.pipelines.core.readers.forms import record, write

AMOUNT, ORIGINATION, ACQUISITION, STATE, LIMIT = REASONS
QUARTER = Quarter(2003, 2)


def tally(folder, lines, quarter=QUARTER):
    return tally_loans(Filing(quarter, [write(folder, "\n".join(lines))]))


def old(acquired, **others):
    return {"originated": "19750101", "acquired": acquired, **others}


@pytest.mark.parametrize(
    ("reason", "kept", "excluded"),
    [
        (AMOUNT, {"amount": "0.01"}, [{"amount": "0.00"}, {"amount": "-0.01"}, {"amount": ""}]),
        (ORIGINATION, {"originated": "19690101"}, [{"originated": "19681231"}, {"originated": ""}]),
        (ORIGINATION, {"originated": "20031231"}, [{"originated": "20040101"}, {"originated": "00000000"}]),
        (ACQUISITION, old("19790101"), [old("19781231"), old("")]),
        (ACQUISITION, old("20031231"), [old("20040101")]),
        (
            STATE,
            {"state": "78"},
            [{"state": "AS"}, {"state": "60"}, {"state": "MP"}, {"state": "??"}, {"state": ""}],
        ),
    ],
)
def test_filters_at_their_boundaries(tmp_path, reason, kept, excluded):
    result = tally(tmp_path, [record(str(at), **loan) for at, loan in enumerate([kept, *excluded])])
    assert result.excluded.to_numpy().tolist() == [["FNM", reason, len(excluded)]]
    assert result.totals["total_amount"].tolist() == [Decimal(kept.get("amount", "100.75"))]
    counts = result.counts.iloc[0]
    assert (counts.rows_in, counts.rows_used, counts.rows_excluded) == (1 + len(excluded), 1, len(excluded))


def test_the_limit_goes_by_acquisition_year_and_place(tmp_path):
    cases = [
        (1979, "TX", 180_000),
        (1979, "AK", 270_000),
        (1989, "DC", 360_450),
        (1990, "DC", 360_150),
        (1991, "GU", 551_250),
        (1991, "VI", 367_500),
        (1992, "VI", 583_200),
        (2003, "PR", 620_500),
        (2003, "HI", 930_750),
        (2016, "CA", 801_950),
        (2026, "VI", 2_402_625),  # 1.5 x 1,601,750
    ]
    lines = [
        record(f"{year}{state}{cents}", **old(f"{year}0101", state=state, amount=f"{limit}.{cents}"))
        for year, state, limit in cases
        for cents in ("00", "01")
    ]
    result = tally(tmp_path, lines, Quarter(2026, 1))
    assert result.excluded.to_numpy().tolist() == [["FNM", LIMIT, len(cases)]]
    assert result.totals["total_amount"].sum() == sum(limit for *_, limit in cases)


def test_the_limit_table_has_no_hole_and_is_half_as_high_again_in_alaska(rule):
    table = conforming_limits(rule).pivot(
        index="acquisition_year", columns="state", values="conforming_limit"
    )
    assert list(table.index) == list(range(1979, 2027))
    assert table.shape[1] == 54
    assert (table["AK"] == 1.5 * table["TX"]).all()


def test_a_year_with_no_limit_is_an_error(tmp_path):
    with pytest.raises(ProcessError, match="2027, for which no conforming loan limit"):
        tally(tmp_path, [record(acquired="20270105")], Quarter(2027, 1))


def test_an_override_adds_a_later_year_and_no_other(tmp_path):
    lines = [record(cents, acquired="20270105", amount=f"1700000.{cents}") for cents in ("00", "01")]
    (tmp_path / "loans.txt").write_text("\n".join(lines) + "\n")
    rule = rule_with({"loan_size.later_baseline_limits": {"2027": 1_700_000}})
    result = tally_loans(Filing(Quarter(2027, 1), [tmp_path / "loans.txt"], rule=rule))
    assert result.excluded.to_numpy().tolist() == [["FNM", LIMIT, 1]]
    assert result.totals["total_amount"].sum() == 1_700_000

    for wrong in ({"2003": 1_700_000}, {"27": 1_700_000}, {"2027": "high"}, {"2027": 0}):
        with pytest.raises(InputRefused):
            rule_with({"loan_size.later_baseline_limits": wrong})


def test_a_loan_counts_once_under_the_first_filter_it_fails(tmp_path):
    faults = [("amount", "0.00"), ("originated", ""), ("acquired", ""), ("state", "XX")]
    lines = [record(str(at), **{"amount": "999999.00", **dict(faults[at:])}) for at in range(5)]
    result = tally(tmp_path, lines)
    assert result.excluded.to_numpy().tolist() == [["FNM", reason, 1] for reason in REASONS]
    assert result.totals.empty


def test_late_and_early_acquisitions_are_counted_and_stay_in(tmp_path):
    days = ["20030531", "20030601", "20030425", "20030424"]
    counts = tally(tmp_path, [record(day, acquired=day) for day in days]).counts.iloc[0]
    assert (counts.rows_used, counts.acquired_late, counts.acquired_before_origination) == (4, 1, 1)


@pytest.mark.parametrize("hashes_collide", [False, True])
def test_repeated_numbers_are_found_across_batches_and_files(tmp_path, monkeypatch, hashes_collide):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 1024)
    if hashes_collide:
        digests = repeats._digests
        monkeypatch.setattr(repeats, "_digests", lambda cursor: digests(cursor) % 7)
    first = write(tmp_path, "\n".join(record(str(number)) for number in [*range(90), 40, 40]), "a.txt")
    second = write(tmp_path, "\n".join([record("5", "FHLM"), record("05"), record("60")]), "b.txt")

    result = tally_loans(Filing(QUARTER, [first, second]))

    assert result.repeats.places == [
        ("FNM", str(first), 91),
        ("FNM", str(first), 92),
        ("FNM", str(second), 3),
    ]
    assert result.counts[["rows_used", "repeated_numbers"]].to_numpy().tolist() == [[1, 0], [94, 3]]


def test_a_file_given_twice_is_refused(tmp_path):
    path = write(tmp_path, record())
    with pytest.raises(InputRefused, match="given twice"):
        tally_loans(Filing(QUARTER, [path, path]))
