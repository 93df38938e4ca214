import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.rulebook import rule_with
from pipelines.filings.aoltv.table import LTV_CLASSES, aoltv_distribution, checked_aoltv, read_aoltv


def groups(*rows):
    columns = ["ltv_orig", "upb", "upb_orig", "upb_scale_factor", "business", "portfolio"]
    defaults = (None, 100.0, 100.0, 1.0, "single_family", "sold")
    return pd.DataFrame([row + defaults[len(row) :] for row in rows], columns=columns)


def test_shares_and_amortized_ltv_by_hand():
    table = aoltv_distribution(
        groups(
            (0.80, 90.0, 100.0),  # amortized to 72%
            (0.76, 15.0, 30.0, 2.0),  # to 38%, and scaled to a UPB of 30
            (0.95, 80.0, 80.0),
            (0.95, 500.0, 500.0, 1.0, "single_family", "retained"),
            (0.95, 500.0, 500.0, 1.0, "multifamily", "sold"),
        )
    )
    assert table.upb_share.tolist() == pytest.approx([0, 0, 0, 0.6, 0, 0.4, 0, 0])
    assert table.aoltv.dropna().tolist() == pytest.approx([(90 * 0.72 + 30 * 0.38) / 120, 0.95])


@pytest.mark.parametrize(("position", "limit"), list(enumerate([0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 1.0])))
def test_a_boundary_belongs_to_the_lower_class(position, limit):
    table = aoltv_distribution(groups((limit,), (limit + 1e-7,), (limit + 0.00001,)))
    assert table.loan_groups[[position, position + 1]].tolist() == [2, 1]


def test_no_sold_single_family_loans_is_refused():
    with pytest.raises(InputRefused, match="no sold single family"):
        aoltv_distribution(groups((0.8, 1.0, 1.0, 1.0, "multifamily")))


def test_classes_that_leave_out_a_group_miss_the_control_total():
    with pytest.raises(InputRefused, match=r"share_of_filed_upb: 0\.75.*404-01"):
        checked_aoltv(groups((0.8, 300.0), (np.nan, 100.0)))


def test_a_published_class_with_loans_needs_its_aoltv(tmp_path):
    path = published(tmp_path, [0.125] * 8)
    path.write_text(path.read_text().replace("0.7\n", "\n", 1))
    with pytest.raises(InputRefused, match=r"line 2, field aoltv.*404-11"):
        read_aoltv(path)


def test_the_command_pools_two_files_with_the_same_ids(rbc, examples, tmp_path):
    file = examples / "loan_groups.csv"
    assert rbc("aoltv", "--loan-groups", file, "--loan-groups", file, "--out", tmp_path).code == 0
    sold = pd.read_csv(file).query("business == 'single_family' and portfolio == 'sold'")
    classes = pd.cut(sold.ltv_orig, [0, *LTV_CLASSES.values()])
    expected = sold.upb.groupby(classes, observed=False).sum() / sold.upb.sum()
    written = pd.read_csv(tmp_path / "aoltv.csv")
    assert list(written) == ["ltv_class", "upb_share", "aoltv"]
    np.testing.assert_allclose(written.upb_share, expected)


def published(tmp_path, shares, order=1):
    table = pd.DataFrame({"ltv_class": list(LTV_CLASSES)[: len(shares)], "upb_share": shares, "aoltv": 0.7})
    table[::order].to_csv(tmp_path / "aoltv.csv", index=False)
    return tmp_path / "aoltv.csv"


def test_a_table_sorted_another_way_reads_the_same(tmp_path):
    shares = [0.3, 0.1, 0.1, 0.2, 0.1, 0.1, 0.06, 0.04]
    assert read_aoltv(published(tmp_path, shares, order=-1)).upb_share.tolist() == shares


@pytest.mark.parametrize(("shares", "cause"), [([0.25] * 4, "has 4 rows"), ([0.1] * 8, "add up to 1")])
def test_an_incomplete_table_is_refused(shares, cause, tmp_path):
    with pytest.raises(InputRefused, match=cause):
        read_aoltv(published(tmp_path, shares))


def test_the_classes_are_those_printed_and_cannot_be_overridden():
    assert " ".join(LTV_CLASSES) == (
        "00<LTV<=60 60<LTV<=70 70<LTV<=75 75<LTV<=80 80<LTV<=90 90<LTV<=95 95<LTV<=100 100<LTV"
    )
    with pytest.raises(InputRefused, match="cannot be overridden"):
        rule_with({"mortgage_pools.ltv_class_tops": [0.6, 0.7, 0.75, 0.85, 0.9, 0.95, 1.0]})
