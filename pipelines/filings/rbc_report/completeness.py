"""What one table says should be in another. A report that lacks it is accepted, with a remark."""

from dataclasses import replace

import pandas as pd

from pipelines.core.quality import Verdict, judge
from pipelines.filings.rbc_report.frames import Frames

# Both charters require a credit enhancement on a conventional loan above this LTV.
CHARTER_LTV = 0.80 + 5e-7  # an average of eighties, or one in single precision, may be a hair above


def judge_completeness(frames: Frames, enterprise: str) -> Verdict:
    groups, commitments, kinds = (
        frames["loan_groups"],
        frames["commitments"],
        frames["instruments"]["instrument_type"],
    )
    accounts = frames["accounts"].set_index("item")["amount"].fillna(0.0)
    sold = groups["portfolio"] == "sold"

    def unmatched(items: str, positions: pd.Series | pd.DataFrame) -> float:
        return 0.0 if len(positions) else float(accounts.filter(regex=items).abs().sum())

    loans, cover = groups[groups["business"] == "single_family"], frames["credit_enhancements"]
    # Insurance lapses as a loan pays down.
    still_high = loans["ltv_orig"] * loans["upb"] / loans["upb_orig"] > CHARTER_LTV
    promised = commitments[(commitments["ltv_orig"] > CHARTER_LTV) & ~commitments["government"]]
    measures = {
        "share_uninsured": _uninsured(loans[still_high & ~loans["government"]], cover, "loan_group_id"),
        "share_of_government_uninsured": _uninsured(
            loans[still_high & loans["government"]], cover, "loan_group_id"
        ),
        "share_of_commitments_uninsured": _uninsured(
            promised, frames["commitment_insurance"], "commitment_id"
        ),
        "derivative_interest": unmatched(
            "_derivative_interest_", kinds[kinds.isin(["swap", "swaption", "cap", "floor"])]
        ),
        "commitments_in_accounts": unmatched("^commitments_and_other_obligations$", commitments),
        "sold_allowance": unmatched("^sold_allowance$", sold[sold]),
    }
    verdict = judge("completeness", pd.DataFrame([measures]), enterprise)
    findings = []
    for each in verdict.findings:
        figure = measures[str(each.field)]
        shown = f"{figure:.0%}" if str(each.field).startswith("share") else f"${figure:,.0f}"
        findings.append(replace(each, message=f"{each.message} ({shown}).", field=None, value=None))
    return replace(verdict, findings=tuple(findings))


def _uninsured(loans: pd.DataFrame, cover: pd.DataFrame, key: str) -> float:
    """The share of their UPB that is in a group with no cover at all."""
    amounts = cover.filter(["loan_coverage", "first_balance", "second_balance"])
    covered = cover.loc[(amounts > 0).any(axis="columns") & (cover["share"] > 0), key]
    total = loans["upb"].sum()
    return float(loans.loc[~loans[key].isin(covered), "upb"].sum() / total) if total else 0.0
