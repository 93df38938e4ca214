"""Simulated loans as a lender would have them: a tape, and a table of outcomes."""

import numpy as np
import pandas as pd

from benchmarks.simulated_loans import MONTHS


def tape_of(loans):
    rate = loans["rate"] / 1200
    return pd.DataFrame(
        {
            "loan_id": loans["number"].map("{:06d}".format),
            "business": "single_family",
            "portfolio": "sold",
            "product": "frm" + (loans["term"] // 12).astype(str),
            "state": loans["state"],
            "origination_date": MONTHS[loans["start"] - 1].to_timestamp(),
            "investor": loans["investor"],
            "upb_orig": loans["amount"],
            "upb": loans["amount"],
            "payment": loans["amount"] * rate / (1 - (1 + rate) ** -loans["term"]),
            "rate": 12 * rate,
            "amortizing_term": loans["term"],
            "remaining_term": loans["term"],
            "age": 0,
            "ltv_orig": loans["ltv"] / 100,
            "guarantee_fee": 0.002,
            "servicing_fee": 0.0025,
            "credit_score": loans["score"],
        }
    )


def outcomes_of(loans):
    codes = loans["code"]
    return pd.DataFrame(
        {
            "loan_id": loans["number"].map("{:06d}".format),
            "outcome": np.select(
                [codes == 0, codes == 1, codes == 96], ["open", "prepaid", "removed"], "default"
            ),
            "date": MONTHS[loans["start"] + loans["age"]].to_timestamp(),
            "balance": loans["last_upb"].where(loans["loss"].notna()),
            "loss": loans["loss"],
        }
    )


def seen_until(loans, ages):
    """Whatever came after these ages is unknown."""
    later = loans["age"] > ages
    return loans.assign(
        age=np.minimum(loans["age"], ages), code=loans["code"].mask(later, 0), loss=loans["loss"].mask(later)
    )
