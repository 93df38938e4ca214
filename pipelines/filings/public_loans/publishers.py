"""The publishers of loan-level files, where each puts its fields, and how each writes a date."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import lru_cache
from typing import NamedTuple

# What spreadsheets and data frames make of any publisher's dates.
_RESAVED = ("%Y-%m", "%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%b-%y", "%b-%Y")


@dataclass(frozen=True)
class Publisher:
    name: str
    enterprise: str | None
    portfolio: str
    date_formats: tuple[str, ...]
    in_percent: bool  # how it writes rates and ratios, where a file's own values do not show
    assumptions: tuple[str, ...]


_ACQUIRED_AT_FIRST_PAYMENT = "No acquisition date is published: the first payment date stands for it."
_FANNIE_MAE = Publisher(
    "Fannie Mae", "FNM", "sold", ("%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%m%Y"), True,
    ("A note is dated the first of its month.", _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
_FREDDIE_MAC = Publisher(
    "Freddie Mac", "FHLM", "sold", ("%Y%m",), True,
    ("No note date is published: it is taken as two months before the first payment, or as the nearest "
     "month of the year in the loan number.",
     _ACQUIRED_AT_FIRST_PAYMENT),
)  # fmt: skip
FHFA = Publisher(
    "FHFA", None, "retained", ("%Y",), False,
    ("Only years are published. A loan is acquired on 1 July; its note is dated that day, or 1 December "
     "if it is of an earlier year, and its first payment falls two months after the note.",
     "FHA, VA and Rural Housing loans are all government loans, insured in full.",
     "A credit score is published as one of five ranges, and stands as 619, 620, 660, 700 or 760."),
)  # fmt: skip


@lru_cache(maxsize=1 << 14)
def month_of(spelling: str, publisher: Publisher) -> date | None:
    """The first day of the month or year; None if it is in none of the publisher's forms."""
    written = spelling.strip().removesuffix(".0")
    if len(written) == 5 and written.isdecimal():  # a spreadsheet turns 012003 into 12003
        written = f"0{written}"
    for form in (*publisher.date_formats, *(() if publisher is FHFA else _RESAVED)):
        with suppress(ValueError):
            day = datetime.strptime(written, form).date()
            # The publishers give the first of the month, so 01/06/2003 has been turned round.
            if 1900 <= day.year <= 2200 and not ("/" in form and 1 < day.day <= 12):
                return day.replace(day=1)
    return None


class Mark(NamedTuple):
    """What a field must hold for a row to be in a layout."""

    pattern: str
    meaning: str


@dataclass(frozen=True)
class Layout:
    publisher: Publisher
    name: str
    least_fields: int  # there is no most: releases add fields at the end, and workbooks drop empty ones
    positions: Mapping[str, int]  # from 1, as the publishers count
    marks: Mapping[int, Mark]
    others: Mapping[str, int] = field(default_factory=dict)  # read only to break results down by them


# Marks admit what a spreadsheet makes of a value, so that the damage can be named.
ROUNDED_NUMBER = r"\d([.,]\d+)?E\+?\d+"
NAMED_MONTH = r"[A-Z]{3}-\d{2,4}|\d\d?-[A-Z]{3}"
_DATE = Mark(rf"\d{{5,6}}(\.0)?|\d\d?/(\d\d?/)?\d{{2,4}}|\d{{4}}-\d\d.*|{NAMED_MONTH}", "a date")
_ANY_DATE = Mark(f"{_DATE.pattern}|", "a date")
_FREDDIE_NUMBER = Mark(r"[A-Z]\d{2,3}Q\d+", "a loan number")
_FANNIE_NUMBER = Mark(rf"\d+(\.0+)?|{ROUNDED_NUMBER}", "a loan number")
_NUMBER = Mark(r"[-$\d.,% ]*", "a number")
_LETTER = Mark("[A-Z9]?", "a code of one letter")
_STATE = Mark(r"[A-Z]{2}|\d\d?|", "a state")
_RATE_TYPE = Mark("FRM|ARM|", "FRM or ARM")

# fmt: off
# Release 47 drops the servicer's name, which moves the interest-only flag from 31 to 30. In every release
# the other of the two fields holds a number, so both are read.
_FREDDIE_LOAN = {
    "first_payment": 2, "coverage": 6, "occupancy": 8, "amount": 11, "ltv": 12, "rate_orig": 13,
    "rate_type": 16, "state": 17, "loan_id": 20, "term": 22, "interest_only_moved": 30, "interest_only": 31,
    "credit_score": 1, "cltv": 9, "dti": 10, "purpose": 21, "seller": 24,
}
_FREDDIE_OTHERS = {
    "first_time_buyer": 3, "msa": 5, "units": 7, "occupancy": 8, "channel": 14, "property_type": 18,
    "zip": 19, "borrowers": 23,
}
_FREDDIE_MARKS = {20: _FREDDIE_NUMBER, 2: _ANY_DATE, 8: _LETTER, 16: _RATE_TYPE}
LAYOUTS = (
    Layout(_FREDDIE_MAC, "origination file, as released from July 2026", 30, _FREDDIE_LOAN,
           {**_FREDDIE_MARKS, 30: Mark("[YN]", "Y or N")}, _FREDDIE_OTHERS),
    Layout(_FREDDIE_MAC, "origination file", 22, _FREDDIE_LOAN, _FREDDIE_MARKS,
           {**_FREDDIE_OTHERS, "servicer": 25}),
    Layout(_FREDDIE_MAC, "monthly performance file", 11,
           {"loan_id": 1, "period": 2, "upb": 3, "status": 4, "remaining": 6, "modified": 8,
            "zero_balance_code": 9, "rate": 11, "deferred": 12, "last_paid": 13, "insurance_proceeds": 14,
            "sale_proceeds": 15, "other_proceeds": 16, "expenses": 17, "loss": 22, "removed_upb": 27,
            "insurance_cancelled": 33},
           {1: _FREDDIE_NUMBER, 2: _DATE, 3: _NUMBER, 8: _LETTER, 10: _ANY_DATE}),
    Layout(_FANNIE_MAE, "combined loan performance file", 35,
           {"loan_id": 2, "period": 3, "rate_orig": 8, "rate": 9, "amount": 10, "upb": 12, "term": 13,
            "originated": 14, "first_payment": 15, "remaining": 17, "maturity": 19, "ltv": 20,
            "occupancy": 30, "state": 31, "coverage": 34, "rate_type": 35, "interest_only": 37,
            "amortizes_from": 38, "months_to_amortization": 39, "status": 40, "modified": 42,
            "insurance_cancelled": 43, "zero_balance_code": 44, "removed_upb": 46, "last_paid": 51,
            "disposed": 53, "legal_costs": 54, "repair_costs": 55, "recovery_costs": 56, "holding_costs": 57,
            "taxes": 58, "sale_proceeds": 59, "insurance_proceeds": 60, "make_whole_proceeds": 61,
            "other_proceeds": 62, "deferred": 63, "arm_fixed_months": 90, "arm_reset_months": 91,
            "arm_index": 94, "arm_reset_cap": 97, "arm_life_cap": 98, "arm_margin": 99,
            "payments_deferred": 108, "seller": 5, "cltv": 21, "dti": 23, "credit_score": 24, "purpose": 27},
           {2: _FANNIE_NUMBER, 3: _DATE, 4: _LETTER, 14: _ANY_DATE, 15: _ANY_DATE, 31: _STATE,
            35: _RATE_TYPE},
           {"channel": 4, "servicer": 6, "borrowers": 22, "first_time_buyer": 26, "property_type": 28,
            "units": 29, "occupancy": 30, "msa": 32, "zip": 33}),
    Layout(_FANNIE_MAE, "acquisition file, as released before October 2020", 22,
           {"loan_id": 1, "rate_orig": 4, "amount": 5, "term": 6, "originated": 7, "first_payment": 8,
            "ltv": 9, "occupancy": 18, "state": 19, "coverage": 21, "rate_type": 22, "seller": 3, "cltv": 10,
            "dti": 12, "credit_score": 13, "purpose": 15},
           {1: _FANNIE_NUMBER, 2: _LETTER, 8: _DATE, 19: _STATE, 22: _RATE_TYPE},
           {"channel": 2, "borrowers": 11, "first_time_buyer": 14, "property_type": 16, "units": 17,
            "occupancy": 18, "zip": 20}),
    Layout(_FANNIE_MAE, "performance file, as released before October 2020", 12,
           {"loan_id": 1, "period": 2, "rate": 4, "upb": 5, "remaining": 7, "maturity": 9, "status": 11,
            "modified": 12, "zero_balance_code": 13, "last_paid": 15, "disposed": 17, "legal_costs": 18,
            "repair_costs": 19, "recovery_costs": 20, "holding_costs": 21, "taxes": 22, "sale_proceeds": 23,
            "insurance_proceeds": 24, "make_whole_proceeds": 25, "other_proceeds": 26, "deferred": 27},
           {1: _FANNIE_NUMBER, 2: _DATE, 4: _NUMBER, 7: _NUMBER, 9: _ANY_DATE, 12: _LETTER}),
)

# FHFA has renamed its columns over the years. The first name is that of 2009.
PUBLIC_USE_HEADERS = {
    "loan_id": ("LoanNumber", "AssignedID", "LoanCharacteristicsID"),
    "state": ("FIPSStateCode", "FIPSStateNumericCode"),
    "ltv": ("LTV", "LTVRatioPercent"),
    "originated": ("MortDate", "NoteDate"),
    "acquired": ("AcquDate", "AcqDate", "LoanAcquisitionDate", "LoanAcquistionDate"),
    "rate_type": ("Product", "ProductCategoryName"),
    "guarantee": ("FedGuar", "MortgageType"),
    "term": ("Term", "ScheduledTotalPaymentCount"),
    "occupancy": ("Occup", "PropertyUsageType"),
    "rate_orig": ("Rate", "NoteRatePercent"),
    "amount": ("Amount", "NoteAmount"),
    "coverage": ("PMI", "PMICoveragePercent"),
}
PUBLIC_USE_EXTRAS = {
    "amortizing_term": ("AmorTerm", "LoanAmortizationMaxTermMonths"),
    "arm_index": ("ArmIndex",),
    "arm_margin": ("ArmMarg",),
    "credit_score": ("Borrower Credit Score", "BoCreditScor", "BoCreditScore", "Borrower1CreditScoreValue"),
    "dti": ("Back", "TotalDebtExpenseRatioPercent"),
    "purpose": ("Purpose", "LoanPurposeType"),
    "seller": ("Seller",),
}
PUBLIC_USE_OTHERS = {
    "borrowers": ("NumBor", "BorrowerCount"),
    "first_time_buyer": ("First", "BorrowerFirstTimeHomebuyer"),
    "units": ("NumUnits", "PropertyUnitCount"),
    "property_type": ("PropType", "PropertyType"),
    "occupancy": PUBLIC_USE_HEADERS["occupancy"],
}
# fmt: on
