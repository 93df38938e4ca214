import pytest

from pipelines.filings.rbc_report.completeness import judge_completeness
from pipelines.filings.rbc_report.report import read_report
from tests.filings import QUARTER


@pytest.fixture(scope="module")
def frames(tiny_inbox):
    return read_report(tiny_inbox / "2003Q2" / "FNM" / "rbc_report", QUARTER).frames


@pytest.mark.parametrize(
    ("rule", "table", "kept", "figure"),
    [
        ("missing-01", "credit_enhancements", "loan_rating == 'government'", "(100%)"),
        ("missing-06", "credit_enhancements", "loan_rating != 'government'", "(100%)"),
        ("missing-02", "commitment_insurance", "share > 1", "(100%)"),
        ("missing-03", "instruments", "instrument_type not in ['swap', 'swaption', 'cap', 'floor']", "($"),
        ("missing-04", "commitments", "upb < 0", "($"),
        ("missing-05", "loan_groups", "portfolio == 'retained'", "($"),
    ],
)
def test_what_another_table_implies_is_remarked_on(rule, table, kept, figure, frames):
    (finding,) = judge_completeness({**frames, table: frames[table].query(kept)}, "FNM").findings
    assert (finding.rule, finding.severity) == (rule, "advisory") and figure in finding.message


def test_loans_that_have_paid_down_need_no_enhancement(frames):
    changed = {
        "loan_groups": frames["loan_groups"].assign(upb=frames["loan_groups"].upb / 2),
        "credit_enhancements": frames["credit_enhancements"].head(0),
    }
    assert judge_completeness({**frames, **changed}, "FNM").findings == ()
