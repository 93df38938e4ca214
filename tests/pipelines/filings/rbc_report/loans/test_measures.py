from pipelines.core.quality import judge
from pipelines.filings.rbc_report.loans.convert import measures

# For each rule, the row that is made to break it, and how.
BROKEN = {
    "loan_groups": {
        "LG-01": (0, "payment", 1_000_000),
        "LG-02": (1, "remaining_term", 300),
        "LG-03": (2, "upb_orig", 1e8),
        "LG-04": (3, "unamortized_balance", 1e7),
        "LG-05": (4, "guarantee_fee", 0),
        "LG-06": (5, "fraction_repurchased", 1),
        "LG-07": (13, "index", "cofi"),
        "LG-08": (7, "ltv_orig", 1.5),
        "LG-09": (8, "upb_scale_factor", 1.1),
        "LG-10": (6, "neg_am_cap", 0.1),
    },
    "credit_enhancements": {
        "CE-03": (0, "loan_rating", None),
        "CE-04": (1, "first_rating", None),
        "CE-05": (2, "second_rating", None),
    },
    "commitment_insurance": {"CM-04": (0, "loan_rating", None)},
    "commitments": {
        "CM-01": (0, "ltv_orig", 0.008),
        "CM-02": (1, "guarantee_fee", 0),
        "CM-03": (0, "remaining_term", 300),
    },
}


def test_the_examples_give_no_finding(loan_frames):
    assert not [
        finding for name, frame in measures(loan_frames).items() for finding in judge(name, frame).findings
    ]


def test_each_advisory_rule_finds_its_row(loan_frames):
    for name, breaks in BROKEN.items():
        frame = loan_frames[name].copy()
        for row, column, value in breaks.values():
            frame.loc[row, column] = value
        findings = judge(name, measures(loan_frames | {name: frame})[name]).findings
        expected = [(rule, "advisory", frame.loc[row, "source_line"]) for rule, (row, _, _) in breaks.items()]
        assert [(finding.rule, finding.severity, finding.line) for finding in findings] == expected


def test_a_multifamily_lender_with_no_rating_is_no_finding(loan_frames):
    frames = loan_frames | {
        "loan_groups": loan_frames["loan_groups"].assign(business="multifamily"),
        "credit_enhancements": loan_frames["credit_enhancements"].assign(loan_rating=None),
    }
    assert not judge("credit_enhancements", measures(frames)["credit_enhancements"]).findings
