"""What `--by` may name, and the bands in which each column is shown."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from pipelines.core.readers.containers import plain_name
from pipelines.core.readers.layout import Headers
from pipelines.filings.derived.loans import LoanSources
from pipelines.filings.public_loans.fields import label_fields
from pipelines.filings.public_loans.terms import BadTerm
from pipelines.filings.tape.source import tape_header, tape_table
from pipelines.filings.tape.tables import LOAN_TAPE

FEWEST_FOR_BANDS = 13  # different values
# Grouping works these out for every loan.
_WORKED_OUT = ("vintage", "current_ltv", "census_division", "relative_loan_size", "house_price_growth")
_OTHER_WORDS = {
    "ltv": "ltv_class", "delinquency": "months_delinquent", "delinquent": "months_delinquent",
    "score": "credit_score", "debt_to_income": "dti", "loan_purpose": "purpose", "seller_name": "seller",
    "lender": "seller", "division": "census_division", "year": "vintage", "mark_to_market_ltv": "current_ltv",
    "balance": "upb", "occupancy": "investor",
}  # fmt: skip
_DOLLARS = ("upb", "upb_orig", "payment", "unamortized_balance", "security_unamortized_balance")
# A number under such a name stands for a thing, and is not an amount to put in bands.
_CODE = re.compile(r"zip|postal|msa|cbsa|fips|county|tract|code|id$|year|vintage|number$", re.IGNORECASE)


@dataclass(frozen=True)
class Bands:
    tops: Sequence[float]  # a value on a top is in the band under it
    names: Sequence[str]

    @classmethod
    def between(cls, tops: Sequence[float], form: str = "{:,.10g}") -> "Bands":
        shown = [form.format(top) for top in tops]
        middle = (f"over {low} to {high}" for low, high in pairwise(shown))
        return cls(tops, [f"up to {shown[0]}", *middle, f"over {shown[-1]}"])

    @classmethod
    def near(cls, eighths: Sequence[float]) -> "Bands":
        """Between round numbers."""
        return cls.between(sorted({float(f"{each:.2g}") for each in eighths}))


_LTV = Bands.between([0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0, 1.2], "{:.0%}")
_BANDS = {
    # The ranges in which FHFA publishes a score.
    "credit_score": Bands([619, 659, 699, 759], ["under 620", "620-659", "660-699", "700-759", "760 and up"]),
    "months_delinquent": Bands([0, 1, 2, 5], ["current", "1 month", "2 months", "3-5 months", "6 and up"]),
    "dti": Bands.between([0.2, 0.3, 0.36, 0.43, 0.5], "{:.0%}"),
    "current_ltv": _LTV,
    "ltv_orig": _LTV,
    "cltv": _LTV,
}  # fmt: skip


@dataclass(frozen=True)
class Column:
    name: str  # as the user wrote it
    field: str  # as the queries know it
    is_label: bool = False  # a column of the files that no table declares

    @property
    def stem(self) -> str:
        return "losses_by_" + re.sub(r"[^\w-]+", "_", self.name)[:100]

    @property
    def bands(self) -> Bands | None:
        return _BANDS.get(self.field)

    @property
    def is_code(self) -> bool:
        return bool(_CODE.search(self.name if self.is_label else self.field))

    @property
    def is_dollars(self) -> bool:
        return self.field in _DOLLARS


STANDING = (Column("vintage", "vintage"), Column("ltv", "ltv_class"), Column("state", "state"))


def chosen_columns(names: Sequence[str], sources: LoanSources, labels: list[str]) -> list[Column]:
    """Those beyond `STANDING`."""
    chosen = {each.stem.lower(): each for each in STANDING}
    for name in map(str.strip, names):
        if Column(name, "").stem.lower() not in chosen:
            if (column := find_column(name, sources, labels)) is None:
                raise _unknown(name, _own_columns(sources))
            chosen[column.stem.lower()] = column
    return list(chosen.values())[len(STANDING) :]


def find_column(name: str, sources: LoanSources, labels: list[str]) -> Column | None:
    """A field of the tape comes first, then the files' own column of that name, which joins `labels`."""
    table = tape_table(sources.loans, sources.options) if sources.are_tapes else LOAN_TAPE
    declared = {plain_name(each): each for each in _WORKED_OUT} | {"originationdate": "vintage"}
    other_words = {plain_name(word): field for word, field in _OTHER_WORDS.items()}
    if field := declared.get(plain_name(name)) or Headers(table).field(name):
        return Column(name, field)
    if _is_among(name, _own_columns(sources), sources):
        if plain_name(name) not in map(plain_name, labels):
            labels.append(name)
        at = list(map(plain_name, labels)).index(plain_name(name))
        return Column(name, label_fields(labels)[at].name, is_label=True)
    return Column(name, field) if (field := other_words.get(plain_name(name))) else None


def _own_columns(sources: LoanSources) -> list[str]:
    if files := sources.public_files:
        return list(dict.fromkeys(name for file in files if file.has_terms for name in file.others))
    return list(
        dict.fromkeys(cell for path in sources.loans for cell in tape_header(path, sources.options) if cell)
    )


def _is_among(name: str, own: Sequence[str], sources: LoanSources) -> bool:
    by_place = any(file.has_terms and file.place_of(name) for file in sources.public_files)
    return by_place or plain_name(name) in map(plain_name, own)


def _unknown(name: str, own: Sequence[str]) -> BadTerm:
    usual = ["credit_score", "dti", "cltv", "current_ltv", "purpose", "delinquency", "seller", "product"]
    known = {each.lower(): each for each in (*usual, *_WORKED_OUT, *LOAN_TAPE.names, *own)}
    close = difflib.get_close_matches(name.lower(), known, 1, 0.7)
    advice = f" Did you mean {known[close[0]]}?" if close else ""
    return BadTerm(
        "by",
        f"{name!r} is not a column of these loans.{advice} Give --by once for each of {', '.join(usual)}, "
        "any other field of a tape, a name in the files' header, or a publisher's field by its place, as "
        "in field_14",
    )
