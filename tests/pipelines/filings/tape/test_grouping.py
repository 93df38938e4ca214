from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from pipelines.core.readers.reader import typed_table
from pipelines.core.rulebook import rule_with
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.filings.tape.grouping import group_tape, single_loan_batches
from tests.pipelines.filings.tape.tapes import ARM, MULTIFAMILY, tape_of


def members(folder, rule, changes):
    """Which loans share a group. Loan k has a premium of 2**k, so a group's total names its loans."""
    marked = [each | {"unamortized_balance": 2**number} for number, each in enumerate(changes)]
    totals = group_tape(tape_of(folder, marked), rule).loan_groups["unamortized_balance"]
    return sorted([k for k in range(len(changes)) if int(total) >> k & 1] for total in totals)


RATE_FLOORS = [percent / 100 for percent in range(4, 17)]
DCR_FLOORS = [1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8, 1.9, 2.0, 2.5, 4.0]


@pytest.mark.parametrize(
    ("field", "boundaries", "step", "belongs", "kind"),
    [  # Tables 3-2 to 3-4. The average loan size is 100,000.
        ("ltv_orig", [0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 1.0], 1e-4, "below", {}),
        ("rate", RATE_FLOORS, 1e-5, "above", {}),
        ("rate_orig", RATE_FLOORS, 1e-5, "above", {}),
        ("age", list(range(12, 181, 12)), 1, "below", {}),
        ("upb_orig", [40_000, 60_000, 75_000, 100_000, 125_000, 150_000], 1, "below", {}),
        ("rate_reset_period", [4, 9, 15, 60], 1, "below", ARM),
        ("payment_reset_period", [9, 15], 1, "below", ARM),
        ("dcr", DCR_FLOORS, 1e-3, "above", MULTIFAMILY),
    ],
)
def test_a_value_on_a_boundary_falls_where_the_table_says(
    tmp_path, rule, field, boundaries, step, belongs, kind
):
    """In single precision a boundary is a hair off: 0.8 is above itself, and 0.08 below."""
    values = [boundary + offset for boundary in boundaries for offset in (-step, 0, step)]
    values[1::3] = np.float32(boundaries).tolist()
    first_of_next_class = 2 if belongs == "below" else 1
    starts = [0, *range(first_of_next_class, len(values), 3), len(values)]
    expected = [list(range(start, end)) for start, end in pairwise(starts)]

    assert members(tmp_path, rule, [kind | {field: value} for value in values]) == expected


def test_floating_point_does_not_move_a_value_off_its_boundary(tmp_path, rule):
    changes = [
        {"ltv_orig": 0.79},
        {"ltv_orig": 0.8000000000000002},
        {"rate": 0.06999999999999999},
        {"rate": 0.075},
    ]

    assert members(tmp_path, rule, changes) == [[0, 1], [2, 3]]


def test_monthly_resets_and_no_resets_are_classes_of_their_own(tmp_path, rule):
    resets = [ARM | {"rate_reset_period": months} for months in (1, 2, 998, 999)]
    payments = [ARM | {"payment_reset_period": months} for months in (998, 999, None)]

    assert members(tmp_path, rule, resets + payments) == [[0], [1], [2], [3], [4], [5, 6]]


def test_each_category_variable_separates_loans(tmp_path, rule):
    changes = [
        {}, {"portfolio": "retained"}, {"government": "Y"}, {"product": "frm20"}, {"ledger_code": "A1110"},
        {"state": "CA"}, {"interest_only_months": 24},
        ARM, ARM | {"index": "cofi"}, ARM | {"rate_reset_limit": 0.02}, ARM | {"payment_reset_limit": 0.075},
        MULTIFAMILY, MULTIFAMILY | {"new_book": "N"}, MULTIFAMILY | {"ratio_updated": "N"},
        MULTIFAMILY | {"interest_only_months": 6}, MULTIFAMILY | {"prepayment_penalty_end": 30},
    ]  # fmt: skip

    assert members(tmp_path, rule, changes) == [[number] for number in range(len(changes))]


def test_what_is_not_a_classification_variable_does_not(tmp_path, rule):
    single_family = [
        {},
        {"state": "MI"},
        {"investor": "Y"},
        {"guarantee_fee": 0.003},
        {"dcr": 3, "new_book": "N"},
    ]
    multifamily = [MULTIFAMILY, MULTIFAMILY | {"state": "CA", "upb_orig": 9e6}]

    assert members(tmp_path, rule, single_family + multifamily) == [[0, 1, 2, 3, 4], [5, 6]]


def test_an_override_moves_a_boundary(tmp_path):
    wider = rule_with({"loan_classes.original_ltv": [0.6, 0.7, 0.75, 0.85, 0.9, 0.95, 1.0]})

    assert members(tmp_path, wider, [{"ltv_orig": 0.8}, {"ltv_orig": 0.85}, {"ltv_orig": 0.86}]) == [
        [0, 1],
        [2],
    ]


def test_dollars_add_and_the_rest_is_weighted_by_upb(tmp_path, rule):
    changes = [
        {"upb_orig": 80_000, "upb": 75_000, "payment": 500, "rate": 0.060, "age": 14, "investor": "Y"},
        {"upb_orig": 100_000, "upb": 75_000, "payment": 600, "rate": 0.068, "age": 18, "weight": 3,
         "origination_date": "2002-12-31"},
    ]  # fmt: skip
    group = group_tape(tape_of(tmp_path, changes), rule).loan_groups.squeeze()

    # The second record counts three times, so the weights are 1/4 and 3/4.
    assert group[["upb_orig", "upb", "payment"]].tolist() == [380_000, 300_000, 2_300]
    assert group[["rate", "age", "investor_fraction", "ltv_orig"]].tolist() == [0.066, 17, 0.25, 0.8]
    assert group["relative_loan_size"] == 0.95  # 0.8/4 + 3 x 1.0/4: the weight does not enlarge a loan
    assert group["house_price_growth"] == pytest.approx(210 / 200 / 4 + 3 * 210 / 208 / 4, abs=1e-10)


def test_limits_that_only_some_arms_have(tmp_path, rule):
    changes = [
        ARM | {"upb": 25_000, "rate_min": 0.04, "rate_max": 0.12, "unlimited_payment_reset_period": 60},
        ARM | {"upb": 50_000, "unlimited_payment_reset_period": 999},
        ARM | {"upb": 25_000, "unlimited_payment_reset_period": 0},
    ]
    group = group_tape(tape_of(tmp_path, changes), rule).loan_groups.squeeze()

    assert group[["rate_min", "rate_max", "unlimited_payment_reset_period"]].tolist() == [0.01, 0.12, 60]


def test_reference_figures_of_each_loan(tmp_path, rule):
    changes = [
        {"state": "CA", "origination_date": "2002-06-30"},
        {"origination_date": "2003-01-01"},
        {"origination_date": "2003-06-30"},
        {"state": "PR"},
        {"origination_date": "1999-05-01"},
        {"upb": 0},
    ]
    tape = tape_of(tmp_path, changes)
    ((loans, _),) = single_loan_batches(tape, rule)
    loans = loans.sort_values("loan_group_id")
    grouped = group_tape(tape, rule)

    assert loans["house_price_growth"].tolist() == [120 / 105, 1, 1, 108 / 100, 210 / 200]
    assert loans["relative_loan_size"].tolist() == [1, 0.8, 0.8, 1.25, 1]
    assert loans["census_division"].fillna("").tolist() == ["PAC", "ENC", "ENC", "", "ENC"]
    assert (grouped.loans_in, grouped.loans_used) == (6, 5)
    for note, words in zip(
        grouped.notes, ["no balance", "nearest year", "territory", "older than"], strict=True
    ):
        assert note.startswith("1 loan") and words in note


def test_loans_with_the_same_covers_form_one_combination(tmp_path, rule):
    changes = [
        {"upb": 30_000, "loan_rating": "AA", "loan_coverage": 0.2},
        {"upb": 10_000, "loan_rating": "AA", "loan_coverage": 0.4},
        {"upb": 20_000, "loan_rating": "AA", "loan_coverage": 0.3, "first_contract": "P"},
        {"upb": 15_000, "loan_coverage": 0.1},
        {"upb": 25_000},
    ]
    pool = {"contract_id": "P", "kind": "pool_insurance", "rating": "A", "balance": 500}
    covers = group_tape(tape_of(tmp_path, changes, [pool]), rule).credit_enhancements

    shown = covers[["share", "loan_rating", "loan_coverage", "first_balance"]].fillna(0)
    assert shown.to_numpy().tolist() == [
        [0.2, "AA", 0.3, 500],
        [0.4, "AA", 0.25, 0],
        [0.15, "unrated", 0.1, 0],
    ]


LAYERED = [
    {"upb": 60_000, "first_contract": "OWN", "second_contract": "MPI"},
    {"upb": 20_000, "first_contract": "MPI", "portfolio": "retained"},
    {
        "upb": 20_000,
        "first_contract": "OWN",
        "second_contract": "LOC",
        "third_contract": "MPI",
        "product": "frm15",
    },
]
LAYERS = [
    {"contract_id": "OWN", "kind": "enterprise_loss", "balance": 800},
    {"contract_id": "MPI", "kind": "modified_pool_insurance", "rating": "AAA", "balance": 1000,
     "loan_limit": 0.5, "expiry_month": 70},
    {"contract_id": "LOC", "kind": "letter_of_credit", "balance": 50},
    {"contract_id": "IDLE", "kind": "cash_account", "balance": 9},
]  # fmt: skip


def test_a_contract_is_shared_pro_rata_among_all_its_parties(tmp_path, rule):
    grouped = group_tape(tape_of(tmp_path, LAYERED, LAYERS), rule)
    retained, fifteen_year, thirty_year = grouped.credit_enhancements.to_dict("records")

    # MPI covers 100,000, a fifth of it at third priority, which is not modelled. OWN covers 80,000.
    assert (retained["first_balance"], thirty_year["second_balance"]) == (200, 600)
    assert (fifteen_year["first_balance"], thirty_year["first_balance"]) == (200, 600)
    terms = ["rating", "loan_limit", "expiry_month", "enterprise_loss"]
    assert [thirty_year[f"second_{term}"] for term in terms] == ["AAA", 0.5, 70, False]
    assert (thirty_year["first_rating"], thirty_year["first_enterprise_loss"]) == ("cash", True)
    assert (fifteen_year["second_rating"], fifteen_year["second_balance"]) == ("unrated", 50)
    idle, unrated = grouped.notes
    assert idle.startswith("1 contract(s) cover no loan") and unrated.startswith("1 contract(s) are unrated")


@pytest.mark.parametrize(
    ("contract", "rating"),
    [
        ({"kind": "unlimited_recourse"}, "unrated_seller_servicer"),
        ({"kind": "limited_recourse", "balance": 50}, "unrated_seller_servicer"),
        ({"kind": "limited_indemnification", "balance": 50}, "unrated_seller_servicer"),
        ({"kind": "limited_recourse", "balance": 50, "rating": "unrated"}, "unrated"),
    ],
)
def test_a_lenders_contract_with_an_empty_rating_is_a_seller_servicers(contract, rating, tmp_path, rule):
    grouped = group_tape(
        tape_of(tmp_path, [{"first_contract": "R"}], [{"contract_id": "R", **contract}]), rule
    )
    assert list(grouped.credit_enhancements["first_rating"]) == [rating]
    assert len(grouped.notes) == (rating == "unrated")


def test_so_is_loss_sharing_on_a_multifamily_loan(tmp_path, rule):
    loan = {"business": "multifamily", "product": "fixed", "new_book": "Y", "ratio_updated": "Y", "dcr": 1.3}
    grouped = group_tape(tape_of(tmp_path, [loan | {"loan_coverage": 0.3}]), rule)
    assert (list(grouped.credit_enhancements["loan_rating"]), grouped.notes) == (
        ["unrated_seller_servicer"],
        [],
    )


def test_balances_are_adjusted_by_kind_of_contract(tmp_path, rule):
    spread = {"balance": 100, "spread_rate": 0.0012}  # deposits of $9 a month on $90,000
    cases = [
        ({"kind": "balance_limited_spread", **spread}, 345, 100 + 9 * 60),
        ({"kind": "balance_limited_spread", **spread}, 20, 100 + 9 * 20),
        ({"kind": "deposit_limited_spread", **spread, "remaining_limit": 9000}, 20, 100 + 9 * 60),
        ({"kind": "deposit_limited_spread", **spread, "remaining_limit": 250}, 345, 100 + 250),
        ({"kind": "unlimited_recourse"}, 345, 100_000),  # the original UPB
        ({"kind": "collateral_account", "balance": 100}, 345, 70),
        ({"kind": "cash_account", "balance": 100}, 345, 100),
    ]
    contracts = [terms | {"contract_id": f"C{at}"} for at, (terms, _, _) in enumerate(cases)]
    loans = [
        {"upb": 90_000, "remaining_term": months, "first_contract": f"C{at}"}
        for at, (_, months, _) in enumerate(cases)
    ]
    covers = group_tape(tape_of(tmp_path, loans, contracts), rule).credit_enhancements

    assert covers["first_balance"].tolist() == pytest.approx([expected for _, _, expected in cases])


def test_the_order_of_the_tape_changes_nothing(tmp_path, rule):
    forward = group_tape(tape_of(tmp_path, LAYERED, LAYERS), rule)
    backward = group_tape(tape_of(tmp_path, LAYERED[::-1], LAYERS[::-1]), rule)

    pd.testing.assert_frame_equal(forward.loan_groups, backward.loan_groups, check_exact=True)
    pd.testing.assert_frame_equal(forward.credit_enhancements, backward.credit_enhancements, check_exact=True)


def test_loans_that_are_alone_in_their_groups_read_the_same_either_way(tmp_path, rule):
    tape = tape_of(tmp_path, [*LAYERED, MULTIFAMILY | {"upb": 1}, ARM | {"upb": 2}], LAYERS)
    grouped = group_tape(tape, rule)
    (singly,) = single_loan_batches(tape, rule)

    filed = (
        typed_table(grouped.loan_groups, LOAN_GROUPS),
        typed_table(grouped.credit_enhancements, CREDIT_ENHANCEMENTS),
    )
    for one, other, order in zip(
        singly, filed, (["upb", "product"], ["first_balance", "first_rating"]), strict=True
    ):
        pd.testing.assert_frame_equal(
            *(
                frame.sort_values(order, ignore_index=True).drop(
                    columns=["loan_group_id", "source_file", "source_line"]
                )
                for frame in (one, other)
            )
        )


def test_a_contract_is_shared_across_batches(tmp_path, rule, monkeypatch):
    monkeypatch.setattr("pipelines.filings.tape.grouping._BATCH_LOANS", 3)
    pool = {"contract_id": "P", "kind": "pool_insurance", "balance": 700}
    batches = single_loan_batches(tape_of(tmp_path, [{"first_contract": "P"}] * 7, [pool]), rule)

    assert [
        (sorted(loans["loan_group_id"]), covers["first_balance"].tolist()) for loans, covers in batches
    ] == [
        (["L1", "L2", "L3"], [100] * 3),
        (["L4", "L5", "L6"], [100] * 3),
        (["L7"], [100]),
    ]


def test_a_split_rate_arm_is_grouped_as_an_arm_or_a_balloon_arm(tmp_path, rule):
    split = MULTIFAMILY | ARM | {"product": "Split-Rate ARM"}
    tape = tape_of(tmp_path, [split, split | {"remaining_term": 105, "upb": 60_000}])
    groups = group_tape(tape, rule).loan_groups
    assert dict(zip(groups["product"], groups["upb"], strict=True)) == {"arm": 100_000, "balloon_arm": 60_000}
    ((singly, _),) = single_loan_batches(tape, rule)
    assert sorted(singly["product"]) == ["arm", "balloon_arm"]
