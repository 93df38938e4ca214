"""A seeded book of made-up loan groups that reaches every product, cap and enhancement of section 3.6."""

import numpy as np
import pandas as pd

# product, amortizing term, term to maturity, share of the book
_SINGLE_FAMILY = [
    ("frm30", 360, 360, 0.36), ("frm20", 240, 240, 0.06), ("frm15", 180, 180, 0.16),
    ("balloon5", 360, 60, 0.02), ("balloon7", 360, 84, 0.04), ("balloon15", 360, 180, 0.01),
    ("arm", 360, 360, 0.17), ("step_arm", 360, 360, 0.02), ("second_lien", 180, 180, 0.02),
    ("other", 480, 300, 0.02),
]  # fmt: skip
_MULTIFAMILY = [
    ("fixed", 360, 360, 0.03), ("arm", 360, 360, 0.02), ("balloon10", 360, 120, 0.04),
    ("balloon_arm", 360, 120, 0.02), ("other", 300, 300, 0.01),
]  # fmt: skip
_RATINGS = ["cash", "AAA", "AA", "A", "BBB", "unrated"]


def made_up_book(count: int, seed: int = 0) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The frames `loan_groups` and `credit_enhancements`; half the groups have two DCCs on average."""
    random = np.random.default_rng(seed)
    groups = _groups(count, random)
    adjustable = groups["product"].isin(["arm", "step_arm", "balloon_arm"])
    return groups.join(_resets(groups[adjustable], random)), _combinations(groups, random)


def _groups(count: int, random: np.random.Generator) -> pd.DataFrame:
    kinds = pd.DataFrame(_SINGLE_FAMILY + _MULTIFAMILY, columns=["product", "amortizing", "term", "share"])
    chosen = random.choice(len(kinds), count, p=kinds["share"])
    kind = kinds.iloc[chosen].reset_index(drop=True)
    age = (kind["term"] * random.beta(1, 5, count)).astype(int)
    rate, original = random.uniform(0.04, 0.11, count).round(4), random.uniform(1e6, 5e7, count)
    interest_only = np.where(random.random(count) < 0.05, random.integers(1, 130, count), 0)
    growth = 1 + rate / 12
    payment = original * (growth - 1) / (1 - growth ** -kind["amortizing"])
    upb = np.where(
        interest_only, original, original * growth**age - payment * (growth**age - 1) / (growth - 1)
    )
    sold = random.random(count) < 0.7
    repurchased = np.where(sold & (random.random(count) < 0.5), random.uniform(0, 0.6, count), 0)
    return pd.DataFrame(
        {
            "loan_group_id": pd.Series(np.arange(count)).astype("str"),
            "business": pd.Categorical.from_codes(
                (chosen >= len(_SINGLE_FAMILY)).astype(int), ["single_family", "multifamily"]
            ).astype("str"),
            "portfolio": pd.Categorical.from_codes(sold.astype(int), ["retained", "sold"]).astype("str"),
            "government": random.random(count) < 0.1,
            "product": kind["product"],
            "upb_orig": original,
            "upb": upb,
            # Averaging leaves a group's payment a little off the one that would amortize it.
            "payment": np.where(interest_only, upb * rate / 12, payment * random.uniform(0.99, 1.01, count)),
            "rate": rate,
            "rate_orig": rate + random.uniform(-0.01, 0.01, count),
            "amortizing_term": kind["amortizing"],
            "remaining_term": kind["term"] - age,
            "age": age,
            "ltv_orig": random.uniform(0.45, 1.02, count).round(2),
            "guarantee_fee": sold * random.uniform(0.001, 0.004, count),
            "servicing_fee": 0.0025,
            "investor_fraction": random.uniform(0, 0.2, count),
            "relative_loan_size": random.uniform(0.3, 1.7, count).round(2),
            "house_price_growth": np.exp(age / 12 * random.uniform(-0.01, 0.06, count)),
            "float_days_scheduled": random.choice([0, 7, 27], count),
            "float_days_prepaid": random.choice([7, 15, 21, 30, 45], count),
            "fraction_repurchased": repurchased,
            "unamortized_balance": upb * random.uniform(-0.02, 0.02, count),
            "security_unamortized_balance": upb * repurchased * random.uniform(-0.02, 0.02, count),
            "interest_only_months": interest_only,
            "new_book": random.random(count) < 0.8,
            "ratio_updated": random.random(count) < 0.5,
            "dcr": random.uniform(0.9, 2.2, count),
            "prepayment_penalty_end": random.integers(0, 100, count),
        }
    )


def _resets(arms: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    count = len(arms)
    stepping = (arms["product"] == "step_arm").to_numpy()
    payment_capped = ~stepping & (random.random(count) < 0.3)
    period = np.where(payment_capped, random.choice([1, 5], count), random.choice([6, 12, 36], count))
    columns = {
        "index": random.choice(["cmt_1y", "libor_6m", "cofi"], count),
        "lookback": random.integers(1, 3, count),
        "margin": random.uniform(0.02, 0.03, count),
        "rate_reset_period": np.where(stepping, 300, period),
        "rate_reset_limit": np.where(payment_capped | stepping, np.nan, 0.02),
        "rate_max": arms["rate"] + 0.05,
        "rate_min": random.choice([0.02, 0.04, np.nan], count),
        "neg_am_cap": np.where(payment_capped, random.choice([1.02, 1.25], count), np.nan),
        "unlimited_payment_reset_period": np.where(payment_capped, 60, np.nan),
        "payment_reset_period": np.where(payment_capped, 12, np.nan),
        "payment_reset_limit": np.where(payment_capped, 0.075, np.nan),
        "initial_rate_period": random.choice([0, 3, 12, 37, 60], count),
    }
    return pd.DataFrame(columns, index=arms.index)


def _combinations(groups: pd.DataFrame, random: np.random.Generator) -> pd.DataFrame:
    owners = groups.loc[groups.index.repeat(random.choice([0, 0, 0, 1, 2, 3], len(groups)))]
    count = len(owners)
    ratings = pd.array(_RATINGS, dtype="str")
    columns = {
        "loan_group_id": owners["loan_group_id"].array,
        "share": random.uniform(0.05, 0.33, count),
        "loan_rating": ratings[random.integers(1, len(ratings), count)],
        "loan_coverage": random.choice([0, 0.12, 0.25, 0.35, 1], count),
    }
    for contract, how_often in (("first", 0.5), ("second", 0.2)):
        held = random.random(count) < how_often
        columns |= {
            f"{contract}_rating": ratings[random.integers(0, len(ratings), count)],
            f"{contract}_balance": held * owners["upb"].to_numpy() * random.uniform(0, 0.01, count),
            f"{contract}_loan_limit": random.choice([0.5, 1], count),
            f"{contract}_expiry_month": random.choice([24, 70, 200], count),
            f"{contract}_enterprise_loss": random.random(count) < 0.2,
        }
    return pd.DataFrame(columns)
