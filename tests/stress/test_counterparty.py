import numpy as np
import pytest

from stress.counterparty import Rating, haircuts, rating_category

TABLE_3_30 = {
    Rating.CASH: ["cash", "Government", "Cash/Cash Equivalent"],
    Rating.AAA: ["AAA", "Aaa", "A-1+", "SP-1+", "F-1+", "F1+", "bank:A", "unrated_gse"],
    Rating.AA: [
        "AA",
        "AA-",
        "Aa3",
        "A-1",
        "SP-1",
        "F-1",
        "Prime-1",
        "P-1",
        "MIG1",
        "VMIG 1",
        "bank:B",
        "A/B",
    ],
    Rating.A: ["A", "A+", "A-", "A1", "A3", "A-2", "SP-2", "F-2", "Prime-2", "MIG2", "bank:C", "B/C"],
    Rating.BBB: [
        "BBB",
        "BBB-",
        "Baa3",
        "A-3",
        "F-3",
        "Prime-3",
        "VMIG3",
        "bank:D",
        "C/D",
        "unrated_seller_servicer",
    ],
    Rating.UNRATED: [
        "",
        "unrated",
        "NR",
        "Not Rated",
        "Below BBB and Unrated",
        "BB+",
        "Ba1",
        "B",
        "Caa2",
        "C",
        "D",
        "SP-3",
        "Not Prime",
        "SG",
        "E",
        "D/E",
    ],
}


@pytest.mark.parametrize("category", Rating)
def test_table_3_30(category):
    assert {symbol: rating_category(symbol) for symbol in TABLE_3_30[category]} == dict.fromkeys(
        TABLE_3_30[category], category
    )


@pytest.mark.parametrize(
    ("text", "category"),
    [("AAA;Aa1", Rating.AA), ("AA-/A1", Rating.A), ("AAA, A-2", Rating.A), ("NR;Baa1", Rating.BBB)],
)
def test_the_lowest_of_split_or_long_and_short_term_ratings_governs(text, category):
    assert rating_category(text) == category


def test_a_counterparty_with_no_rating_takes_its_kinds_but_a_low_rating_stands():
    assert rating_category("unrated", unrated=Rating.AAA) == Rating.AAA
    assert rating_category("BB", unrated=Rating.AAA) == Rating.UNRATED


@pytest.mark.parametrize("text", ["AAAA", "good", "A-4", "AA/x"])
def test_an_unknown_symbol_is_not_guessed(text):
    with pytest.raises(ValueError, match="Table 3-30"):
        rating_category(text)


@pytest.mark.parametrize(("kind", "severity"), [("non_derivative", 0.7), ("derivative_netted", 0.1)])
def test_maximum_haircuts_are_default_rate_times_severity(kind, severity, rule):
    default_rates = np.array([0, 0.05, 0.125, 0.20, 0.40])  # 3.5.3[a]3.a
    np.testing.assert_allclose(haircuts(rule, kind)[: Rating.UNRATED, 120], default_rates * severity)


def test_haircuts_phase_in_except_below_bbb(rule):
    before_netting = haircuts(rule, "derivative_gross")
    assert before_netting[Rating.A, [1, 60, 120]] == pytest.approx([0.0001, 0.006, 0.012])
    assert (before_netting[Rating.UNRATED, 1:] == 1).all()
