"""Ways in which an RBC Report goes wrong between a filer's systems and the inbox, each well formed."""

import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pipelines.filings.rbc_report.catalogue import TABLES

# A swaption with a damaged option is refused, which would hide whether the rest are noticed.
EMBEDDED = "instrument_type != 'swaption'"


@dataclass
class Scene:
    report: Path
    last_quarter: Path
    other_enterprise: Path
    random: np.random.Generator

    def file(self, table):
        return self.report / f"{table}.csv"


def edited(table, change):
    def damage(scene):
        frame = pd.read_csv(scene.file(table), dtype=str)
        change(frame, scene.random).to_csv(scene.file(table), index=False)

    return damage


def dropped(*tables):
    return lambda scene: [scene.file(table).unlink() for table in tables]


def copied_from(source, *tables):
    return lambda scene: [shutil.copy(getattr(scene, source) / f"{t}.csv", scene.report) for t in tables]


def cut_short(table, kept):
    return edited(table, lambda frame, _: frame.head(int(kept * len(frame))))


def without(table, rows):
    return edited(table, lambda frame, _: frame.query(f"not ({rows})"))


def thinned(table, lost):
    return edited(table, lambda frame, random: frame[random.random(len(frame)) > lost])


def doubled(table):
    return edited(table, lambda frame, _: pd.concat([frame, frame]))


def scaled(table, factor, *columns, rows=None):
    def change(frame, _):
        chosen = frame.query(rows).index if rows else frame.index
        for name in columns:
            frame.loc[chosen, name] = (frame.loc[chosen, name].astype(float) * factor).map(repr, "ignore")
        return frame

    return edited(table, change)


def in_thousands(table):
    def damage(scene):
        filed = pd.read_csv(scene.file(table), nrows=0).columns
        money = [each.name for each in TABLES[table].fields if each.kind == "money" and each.name in filed]
        scaled(table, 0.001, *money)(scene)

    return damage


def overwritten(table, rows, column, value):
    return edited(
        table, lambda frame, _: frame.assign(**{column: frame[column].mask(frame.eval(rows), value)})
    )


def swapped(table, one, other):
    return edited(table, lambda frame, _: frame.rename(columns={one: other, other: one}))


def column_lost(table, *columns):
    return edited(table, lambda frame, _: frame.drop(columns=list(columns)))


def sorted_alone(table, column):
    """As a spreadsheet does when one column is selected."""
    return edited(table, lambda frame, _: frame.assign(**{column: frame[column].sort_values().to_numpy()}))


def legs_reversed(frame, _):
    swaps = frame["instrument_type"] == "swap"
    frame.loc[swaps, "position"] = frame["position"].map({"pay": "receive", "receive": "pay"})
    return frame


def options_lost(frame, _):
    frame.loc[frame.eval(EMBEDDED), ["option_type", "exercise_convention", "option_start_date"]] = None
    return frame


def one_swap_twice(frame, _):
    return pd.concat([frame, frame[frame["instrument_id"].str.match("PAY1-")].assign(instrument_id="NEW")])


def half_copied(scene):
    cut_short("credit_enhancements", 0.25)(scene)
    scene.file("credit_enhancements").rename(scene.report / "credit_enhancements.csv.part")


# fmt: off
DAMAGES = {
    "credit enhancements a quarter copied, as .part": half_copied,
    "credit enhancements dropped": dropped("credit_enhancements"),
    "commitments dropped": dropped("commitments", "commitment_insurance"),
    "commitment insurance dropped": dropped("commitment_insurance"),
    "revenue bonds dropped": dropped("revenue_bonds"),
    "sinking fund schedules dropped": dropped("principal_factors"),
    "credit enhancements cut to a quarter": cut_short("credit_enhancements", 0.25),
    "credit enhancements cut by a tenth": cut_short("credit_enhancements", 0.9),
    "loan groups cut by a tenth": cut_short("loan_groups", 0.9),
    "accounts cut before the taxes": without("accounts", "item.str.contains('year|ytd')"),
    "a fifth of the credit enhancements lost": thinned("credit_enhancements", 0.2),
    "pay-fixed swaps left out": without("instruments", "instrument_id.str.match('PAY[0-9]')"),
    "one pay-fixed swap left out": without("instruments", "instrument_id.str.match('PAY1-')"),
    "swaptions left out": without("instruments", "instrument_id.str.contains('OPT')"),
    "credit enhancements doubled": doubled("credit_enhancements"),
    "one swap twice, under two ids": edited("instruments", one_swap_twice),
    "loan groups doubled": doubled("loan_groups"),
    "last quarter's credit enhancements": copied_from("last_quarter", "credit_enhancements"),
    "last quarter's commitments": copied_from("last_quarter", "commitments", "commitment_insurance"),
    "last quarter's accounts": copied_from("last_quarter", "accounts"),
    "the other Enterprise's credit enhancements": copied_from("other_enterprise", "credit_enhancements"),
    "the other Enterprise's commitments":
        copied_from("other_enterprise", "commitments", "commitment_insurance"),
    "loan groups in thousands": in_thousands("loan_groups"),
    "commitments in thousands": in_thousands("commitments"),
    "pool insurance in thousands": in_thousands("credit_enhancements"),
    "swap notionals in thousands":
        scaled("instruments", 0.001, "principal_balance",
               rows="instrument_type == 'swap' and interest_type != 'zero'"),
    "one swap's notional in thousands":
        scaled("instruments", 0.001, "principal_balance", rows="instrument_id.str.match('PAY1-')"),
    "the year's income and tax in thousands":
        scaled("accounts", 0.001, "amount", rows="item.str.contains('ytd')"),
    "expenses in thousands": scaled("accounts", 0.001, "amount", rows="item == 'operating_expenses'"),
    "expenses for the quarter, not the month":
        scaled("accounts", 3, "amount", rows="item == 'operating_expenses'"),
    "LTVs in percent": scaled("loan_groups", 100, "ltv_orig"),
    "guarantee fees in percent": scaled("loan_groups", 100, "guarantee_fee"),
    "mortgage rates divided by 100 twice": scaled("loan_groups", 0.01, "rate"),
    "coupons divided by 100 twice": scaled("instruments", 0.01, "current_coupon"),
    "coverage divided by 100 twice": scaled("credit_enhancements", 0.01, "loan_coverage"),
    "ARM margins divided by 100 twice": scaled("loan_groups", 0.01, "margin"),
    "payout ratio divided by 100 twice":
        scaled("accounts", 0.01, "amount", rows="item == 'dividend_payout_ratio'"),
    "spreads in percent": scaled("instruments", 100, "spread"),
    "calls coded as puts":
        overwritten("instruments", f"option_type == 'call' and {EMBEDDED}", "option_type", "put"),
    "LIBOR coded as Treasury": overwritten("instruments", "interest_type == 'floating'", "index", "treasury"),
    "premiums with signs reversed": scaled("loan_groups", -1, "unamortized_balance"),
    "float days with signs reversed": scaled("loan_groups", -1, "float_days_scheduled", "float_days_prepaid"),
    "spreads with signs reversed": scaled("instruments", -1, "spread"),
    "counterparties all rated AAA": overwritten("instruments", "instrument_type == 'swap'", "rating", "AAA"),
    "pay and receive reversed": edited("instruments", legs_reversed),
    "guarantee and servicing fees swapped": swapped("loan_groups", "guarantee_fee", "servicing_fee"),
    "age and remaining term swapped": swapped("loan_groups", "age", "remaining_term"),
    "share and coverage swapped": swapped("credit_enhancements", "share", "loan_coverage"),
    "loan size and house price growth swapped":
        swapped("loan_groups", "relative_loan_size", "house_price_growth"),
    "guarantee fees lost": column_lost("loan_groups", "guarantee_fee"),
    "float days lost": column_lost("loan_groups", "float_days_scheduled"),
    "insurers' ratings lost": column_lost("credit_enhancements", "loan_rating"),
    "counterparties' ratings lost": column_lost("instruments", "rating"),
    "options lost": edited("instruments", options_lost),
    "LTVs sorted without their rows": sorted_alone("loan_groups", "ltv_orig"),
}
# fmt: on
