"""Rows as Table 3-66 prints them, and the kinds of position added in 2006."""

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality import judge
from pipelines.filings.rbc_report.nonmortgage.convert import carrying_values, faults, measures, to_engine
from pipelines.filings.rbc_report.nonmortgage.restatement import restate_instruments, with_references_resolved
from tests.stress.nonmortgage.instruments import (
    HELD,
    QUARTER,
    ZERO_COUPON,
    Book,
    bond,
    book,
    by_month,
    floater,
    frames_of,
    future,
    market,
    option,
    schedule,
    swap,
    swaption,
)

ZERO = bond(**ZERO_COUPON | {"maturity_date": "2023-08-15", "unamortized_discount": -700_000})
YEN = {"interest_currency": "JPY", "principal_currency": "JPY"}
FIXED, FLOATING = swap()
BOUGHT, ITS_FLOATING = swaption()


def read(*rows):
    return frames_of(*rows)["instruments"]


def resolved(*rows, **schedules):
    frames = with_references_resolved(frames_of(*rows, **schedules))
    assert faults(frames, QUARTER, "FNM") == []
    return frames


def remarks(frames):
    frames = frames | {"declaration": pd.DataFrame({"reporting_date": [pd.Timestamp(QUARTER.end)]})}
    return [each.rule for each in judge("instruments", measures(frames)["instruments"]).findings]


def listing(*dates):
    return [{"instrument_id": "X", "date": date} for date in dates]


@pytest.mark.parametrize(
    ("rows", "start"), [([bond()], "2000-08-15"), ([bond()], "2000-08-01"), (swap(), "2000-08-15")]
)
def test_a_start_date_at_issue_does_not_end_the_lock_out_that_a_schedule_gives(rows, start):
    rows = [row | option(style="american", start=None) | {"Start Date": start} for row in rows]
    frames = resolved(*rows, option_dates=listing("2004-08-15"))
    coupons = Book(to_engine(frames, QUARTER, "FNM")).coupons(market(enterprise=0.02))
    assert str(max(each.end for each in coupons)) == "2004-08-15"
    assert set(frames["instruments"]["issue_date"]) == {pd.Timestamp(start)}
    assert remarks(frames) == [] and set(remarks(resolved(*rows))) == {"3.8-90"}


def test_an_exercise_price_with_no_date_of_its_own_is_for_the_next_one_listed():
    priced = ZERO | option(start=None) | {"Exercise Price": 0.5}
    debt = book(priced, option_dates=listing("2002-08-15", "2004-08-15")).flows(market(enterprise=0.02)).debt
    assert by_month(debt.principal - debt.deferred_paid) == pytest.approx({14: -500_000})


def test_a_zero_coupon_swap_may_give_its_price_on_either_leg():
    leg = ZERO | {"instrument_type": "swap", "original_discount": -750_000}
    other = FLOATING | option() | {"maturity_date": leg["maturity_date"]}
    price = {"Exercise Price": 0.5}
    for rows in ((leg | price, other), (leg, other | price)):
        assert remarks(resolved(*rows)) == []
        paid = book(*rows).trace(market(enterprise=0.02))["interest_pay"]
        assert by_month(abs(paid)) == pytest.approx({14: 500_000 - 250_000})
    assert remarks(resolved(leg, other | {"Exercise Price": 0.2})) == ["3.8-91"]
    differing = faults(frames_of(leg | price, other | {"Exercise Price": 0.6}), QUARTER, "FNM")
    assert [(fault.rule, fault.field) for fault in differing] == [("3.8-45", "exercise_price")]


@pytest.mark.parametrize(("price", "found"), [(1.0, ["3.8-92"]), (0.1, ["3.8-92"]), (0.35, []), (None, [])])
def test_a_price_far_from_the_accreted_value_is_remarked_on(price, found):
    """Worth 0.3 with 20.1 years to run, the bond is worth 0.3 ^ (19 / 20.1) = 0.32 on its option date."""
    assert remarks(resolved(ZERO | option() | {"Exercise Price": price})) == found
    dates = [{"instrument_id": "X", "date": "2004-08-15", "exercise_price": price}]
    assert remarks(resolved(ZERO | option(start=None), option_dates=dates)) == found


def test_par_on_a_zero_coupon_swap_is_remarked_on():
    leg = ZERO | {"instrument_type": "swap", "original_discount": -750_000}
    other = FLOATING | option() | {"maturity_date": leg["maturity_date"], "Exercise Price": 1.0}
    assert remarks(resolved(leg, other)) == ["3.8-92"]


def test_a_payment_amount_of_zero_is_none():
    for row in (bond(), floater()):
        assert book(row | {"Payment Amount": 0}).coupons() == book(row).coupons()


def test_a_coefficient_of_zero_leaves_a_floaters_index_unused_and_is_remarked_on():
    assert remarks(resolved(floater(coefficient=0))) == ["3.8-08"]


def test_the_only_two_legs_that_name_a_bond_are_one_swap():
    hedged, names = bond(instrument_id="BOND"), {"associated_instrument_id": "BOND"}
    legs = [FIXED | names, FLOATING | names | {"instrument_id": "Y"}]
    rows = resolved(*legs, hedged)["instruments"]
    assert list(rows["instrument_id"]) == ["X", "X", "BOND"] and rows["linked_to"][0] == "debt"
    more = [leg | {"instrument_id": name} for leg, name in zip(legs, "AB", strict=True)]
    assert {each.rule for each in faults(frames_of(*legs, *more, hedged), QUARTER, "FNM")} == {"3.8-43"}


def test_a_swaption_expires_on_the_last_date_of_its_schedule():
    rows = swaption(exercise_convention="bermudan", option_start_date=None)
    listed = to_engine(resolved(*rows, option_dates=listing("2004-08-15", "2005-08-15")), QUARTER, "FNM")
    stated = book(*swaption(exercise_convention="bermudan", expiration_date="2005-08-15")).engine
    assert listed.swaptions["expiry"] == stated.swaptions["expiry"]


def test_a_zero_called_at_its_exercise_price_repays_that():
    for filed in (
        book(ZERO | option() | {"Exercise Price": 0.5}),
        book(
            ZERO | option(start=None) | {"Exercise Price": 0.5},
            option_dates=[{"instrument_id": "X", "date": "2004-08-15"}],
        ),
    ):
        debt = filed.flows(market(enterprise=0.02)).debt
        assert by_month(debt.principal - debt.deferred_paid) == pytest.approx({14: -500_000})


@pytest.mark.parametrize(
    ("rating", "more", "haircut"),
    [
        ("A3", {"Instrument Credit Rating Type": "S"}, 0.28),
        ("A3", {"Instrument Credit Rating Type": "L"}, 0.14),
        ("A3", {"Credit Rating Type": "S"}, 0.28),
        ("A-1", {"Instrument Credit Rating Type": "L"}, 0.14),
        ("A1+;P-1", {"Instrument Credit Rating Type": "S"}, 0.0875),
        ("B", {"Credit Agency Code": "Fitch Bank Individual"}, 0.0875),
    ],
)
def test_the_rating_type_says_which_scale_of_table_3_30_applies(rating, more, haircut):
    held = bond(position="receive", **{"Instrument Credit Rating": rating} | more)
    assert book(held).trace()["haircut"][120] == pytest.approx(haircut)


def test_start_date_is_the_options_date_or_else_the_start_of_interest():
    (plain,) = read(bond(**{"Start Date": "2000-08-01"})).itertuples()
    assert plain.issue_date == pd.Timestamp("2000-08-01") and pd.isna(plain.option_start_date)
    callable_leg = FIXED | option(start=None) | {"Start Date": "2004-08-15"}
    legs = read(callable_leg, FLOATING | {"Start Date": "2000-08-15"})
    assert set(legs["issue_date"]) == {pd.Timestamp("2000-08-15")}
    assert set(legs["option_start_date"].dropna()) == {pd.Timestamp("2004-08-15")}


def test_legs_with_ids_of_their_own_are_one_swap_whichever_a_schedule_names():
    legs = [
        FIXED | {"associated_instrument_id": "BOND"},
        FLOATING | {"instrument_id": "Y", "associated_instrument_id": "X"},
    ]
    halved = schedule("factor", {"2004-08-15": 0.5}, instrument_id="Y")
    frames = with_references_resolved(
        frames_of(*legs, bond(instrument_id="BOND", **HELD), principal_factors=halved)
    )
    assert faults(frames, QUARTER, "FNM") == []
    assert list(frames["instruments"]["instrument_id"]) == ["X", "X", "BOND"]
    assert list(frames["principal_factors"]["instrument_id"]) == ["X"]
    assert frames["instruments"]["linked_to"][0] == "investment"
    pd.testing.assert_frame_equal(restate_instruments(frames["instruments"])[0], frames["instruments"])


def test_a_currency_swap_may_name_its_debt():
    terms = {"instrument_id": "S", "instrument_type": "currency_swap", "associated_instrument_id": "X"}
    assert book(bond(**YEN), bond(**terms, **YEN, position="receive"), bond(**terms)).engine.hedged_by == {
        "X": "S"
    }


def test_a_premium_in_original_discount_changes_nothing():
    assert book(bond(**{"Original Discount": 5_000})).coupons() == book(bond()).coupons()


def test_the_principal_factor_gives_the_original_face_that_a_schedule_multiplies():
    rows = book(
        bond(**{"Principal Factor Amount": 0.5}), principal_factors=schedule("factor", {"2004-08-15": 0.4})
    )
    assert rows.flows().debt.balance[14] == pytest.approx(-800_000)


def test_a_discount_instrument_is_a_note_up_to_a_year_and_a_zero_coupon_bond_beyond():
    long = ZERO | {"instrument_type": "Discount Instruments"}
    short = long | {"instrument_id": "Y", "issue_date": "2003-02-15", "maturity_date": "2004-02-15"}
    assert list(read(long, short)["instrument_type"]) == ["bond", "discount_note"]


def test_a_prerefunded_bond_matures_on_its_call_date():
    held = book(bond(**HELD, maturity_date="2030-08-15", prerefunded_date="2004-08-15")).flows().investments
    assert by_month(held.principal) == {14: 1e6} and by_month(held.interest) == {2: 3e4, 8: 3e4, 14: 3e4}


def test_premiums_bought_and_written_are_carried_as_one_net_amount():
    written = swaption(instrument_id="W", option_holder="counterparty")
    put = future(position="long", option_type="put", strike_price=0.97, unamortized_premium=5)
    rows = [
        BOUGHT | {"unamortized_discount": 70},
        ITS_FLOATING,
        written[0] | {"unamortized_discount": 30},
        written[1],
    ]
    carried = carrying_values(frames_of(*rows, futures=[put]), QUARTER, "FNM")
    assert (carried.assets, carried.liabilities) == (45, 0)


def test_a_swaption_that_only_its_type_shows_to_be_written_is_remarked_on():
    frames = frames_of(*swaption("receive", option_holder=None, option_type="call"))
    assert remarks(frames) == ["3.8-10"]


PRICED = {"option_dates": schedule("exercise_price", {"2004-08-15": 0.4})}
TWO_PAY_LEGS = [FIXED | {"instrument_id": name, "associated_instrument_id": "X"} for name in "AB"]
REFUSED = [
    ("3.8-70", [bond(instrument_type="Floating-Rate Bonds")], {}),
    ("3.8-70", [floater(instrument_type="Long Cap", strike_rate=0.03)], {}),
    ("3.8-71", [*TWO_PAY_LEGS, FLOATING], {}),
    ("3.8-72", [floater(instrument_id="N", cpi_linked=True, associated_instrument_id="X"), *swap()], {}),
    ("3.8-73", swaption("receive", option_type="call"), {}),
    ("3.8-74", swaption(strike_rate=0.05), {}),
    ("3.8-75", [floater(index="6 Month LIBOR")], {}),
    ("3.8-76", [bond(rating="AA", rating_type="S")], {}),
    ("3.8-76", [bond(rating="P-1", rating_type="L")], {}),
    ("3.8-77", [bond(original_face=2e6, principal_factor=0.8)], {}),
    (
        "3.8-78",
        [leg | option() | {"option_holder": None} for leg in (BOUGHT, BOUGHT | {"position": "receive"})],
        {},
    ),
    ("3.8-79", swaption(option_holder=None, option_type="putcall"), {}),
    ("3.8-80", swaption(exercise_convention="american"), {}),
    ("3.8-81", swaption(option_start_date="2003-06-15"), {}),
    ("3.8-82", swaption(expiration_date="2004-01-15"), {}),
    ("3.8-83", [bond(has_option=True)], {}),
    ("3.8-83", [bond(has_option=False, **option())], {}),
    ("3.8-84", [ZERO | option() | {"exercise_price": 0.5}], PRICED),
    ("3.8-85", [bond(option_holder="enterprise")], {}),
    ("3.8-86", [BOUGHT | {"payment_amount": 9}, ITS_FLOATING], {}),
    ("3.8-87", [floater(index="CPI")], {}),
    ("3.8-88", [bond(prerefunded_date="2004-08-15")], {}),
    ("3.8-89", [bond(**HELD, prerefunded_date="2006-08-15")], {}),
    ("3.8-51", [bond(**{"Start Date": "2004-08-15", "Exercise Convention": "American Option"})], {}),
    ("3.8-42", [], {"futures": [future(expiration_date="2003-06-30")]}),
    ("3.8-44", [bond(instrument_id="F")], {"futures": [future()]}),
    ("FUT-11", [], {"futures": [future(trade_price=None)]}),
    ("FUT-12", [], {"futures": [future(option_type="put")]}),
    ("FUT-13", [], {"futures": [future(unamortized_premium=5)]}),
    ("FUT-14", [], {"futures": [future(underlying_coupon=0.06)]}),
    ("FUT-15", [], {"futures": [future(index="CPI")]}),
    ("FUT-16", [], {"futures": [future(underlying_term=120)]}),
    ("read-11", [bond(**{"EOP Principal Balance": 5})], {}),
    ("read-12", [bond(unamortised_fees=-5)], {}),
]


@pytest.mark.parametrize(("rule", "rows", "others"), REFUSED, ids=[case[0] for case in REFUSED])
def test_what_contradicts_itself_is_refused(rule, rows, others):
    try:
        found = faults(frames_of(*rows, **others), QUARTER, "FNM")
    except InputRefused as refusal:
        found = refusal.faults
    assert rule in {fault.rule for fault in found}
