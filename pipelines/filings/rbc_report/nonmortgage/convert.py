"""From the nonmortgage tables of an RBC Report to the book that section 3.8 projects."""

from typing import Any

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.quarter import Quarter
from pipelines.filings.rbc_report.frames import Frames
from pipelines.filings.rbc_report.nonmortgage.checks import (
    cross_faults,
    first_option_dates,
    opening_factors,
    with_shared_terms,
)
from pipelines.filings.rbc_report.nonmortgage.hedges import (
    futures_premiums,
    futures_records,
    swaption_records,
)
from pipelines.filings.rbc_report.nonmortgage.legs import codes, leg_records, modelled_legs, stamps
from pipelines.filings.rbc_report.nonmortgage.measures import instrument_measures
from pipelines.filings.rbc_report.nonmortgage.row_checks import (
    CAPS_AND_FLOORS,
    DERIVATIVES,
    RATE_SWAPS,
    SWAPS,
    is_foreign,
)
from pipelines.filings.rbc_report.ratings import rating_codes
from stress.accounting.opening import CarryingValues
from stress.flows import Integers
from stress.nonmortgage.book import (
    Account,
    Contract,
    DatedValue,
    Exercise,
    InstrumentBook,
    Kind,
    RateRange,
    Swaption,
    Terms,
)
from stress.records import Records
from stress.scenario import CURVES

_KINDS = {
    "bond": Kind.BOND, "short_term": Kind.BOND, "gic": Kind.BOND, "abs": Kind.ASSET_BACKED,
    "discount_note": Kind.DISCOUNT_NOTE, "preferred": Kind.PREFERRED, "swap": Kind.SWAP,
    "currency_swap": Kind.CURRENCY_SWAP, "cap": Kind.CAP_OR_FLOOR, "floor": Kind.CAP_OR_FLOOR,
    "swaption": Kind.SWAP,
}  # fmt: skip


def faults(frames: Frames, quarter: Quarter, enterprise: str) -> list[Fault]:
    return cross_faults(frames, quarter, enterprise)


def positions(frames: Frames) -> dict[str, int]:
    """A swap counts once. Preferred stock that the Enterprise holds is an investment."""
    rows = frames["instruments"].drop_duplicates("instrument_id")
    kind, pays = rows["instrument_type"], rows["position"] == "pay"
    security = ~kind.isin(DERIVATIVES)
    counted = {
        "debt": security & pays & (kind != "preferred"),
        "investment": security & ~pays,
        "preferred": pays & (kind == "preferred"),
        "swap": kind.isin(SWAPS) & (kind != "swaption"),
        "cap_floor": kind.isin(CAPS_AND_FLOORS),
    }
    later = {"swaption": int((kind == "swaption").sum()), "futures": len(frames["futures"])}
    counts = {name: int(chosen.sum()) for name, chosen in counted.items()}
    return counts | {name: count for name, count in later.items() if count}


def measures(frames: Frames) -> dict[str, pd.DataFrame]:
    return {"instruments": instrument_measures(frames)}


def carrying_values(frames: Frames, quarter: Quarter, enterprise: str) -> CarryingValues:
    """Principal and deferred balances on the opening balance sheet, without a projection."""
    legs = modelled_legs(with_shared_terms(frames["instruments"]))
    account = _accounts(legs)
    issued = legs["issue_date"] <= pd.Timestamp(quarter.end)
    security = (legs["recorded"] + legs["deferred"]).where(issued, 0.0)
    held = legs["deferred"].where(account >= Account.DEBT_DERIVATIVES, security)
    debits = held.where(legs["position"] == "receive", -held)
    # Preferred stock is equity, which the accounts report. Derivatives are carried as one net amount.
    net = debits.groupby(np.minimum(account, Account.DEBT_DERIVATIVES)).sum()
    net = net.drop(Account.PREFERRED, errors="ignore")
    net[Account.DEBT_DERIVATIVES] = (
        net.get(Account.DEBT_DERIVATIVES, 0.0) + futures_premiums(frames["futures"]).sum()
    )
    return CarryingValues(assets=float(net[net > 0].sum()), liabilities=0.0 - float(net[net < 0].sum()))


def to_engine(frames: Frames, quarter: Quarter, enterprise: str) -> InstrumentBook:
    """The frames must be free of `faults`. The order of their rows makes no difference to the book."""
    rows = with_shared_terms(frames["instruments"])
    legs = _in_netting_order(modelled_legs(rows))
    futures = frames["futures"].sort_values("instrument_id")
    index_rows, indexes = _indexes(
        pd.concat([each[["index", "index_term"]] for each in (legs, futures)], ignore_index=True)
    )
    legs["index_row"] = index_rows[: len(legs)]
    first_legs = np.flatnonzero(~legs["instrument_id"].duplicated())
    heads = legs.iloc[first_legs]
    contracts = _contract_records(heads)
    contracts[Contract.legs] = _spans(first_legs, len(legs))
    contracts[Contract.pool], pools = pd.factorize(heads["asset_id"], sort=True)
    indexed = legs["index_row"].where(legs["index"].notna()).groupby(legs["instrument_id"], sort=False)
    contracts[Contract.amortization_index] = indexed.first().fillna(0)

    today = pd.Timestamp(quarter.end)
    schedules = _schedules(frames, heads, today, contracts)
    hedged = rows.dropna(subset="associated_instrument_id")
    issued = legs[legs["issue_date"] <= today]
    restated = (issued["recorded"] - issued["balance"]).set_axis(issued["instrument_id"])
    swaptions = swaption_records(legs, heads["instrument_id"], frames)
    # The premium and the option are the swaption's, and not those of the swap that it starts.
    legs["deferred"] = legs["deferred"].mask(legs["instrument_type"] == "swaption", 0.0)
    for name in (Contract.has_call, Contract.has_put):
        contracts[name][swaptions[Swaption.contract]] = False
    return InstrumentBook(
        ids=tuple(heads["instrument_id"].tolist()),
        terms=Terms(contracts, leg_records(legs, quarter), *schedules),
        indexes=indexes,
        reference_pool_ids=tuple(pools),
        hedged_by=dict(zip(hedged["instrument_id"], hedged["associated_instrument_id"], strict=True)),
        currency_restatement=float(restated.sum()),
        swaptions=swaptions,
        futures=futures_records(futures, index_rows[len(legs) :]),
        futures_ids=tuple(futures["instrument_id"]),
        restated=dict(restated[restated != 0]),
    )


def _in_netting_order(legs: pd.DataFrame) -> pd.DataFrame:
    """Swaps of one parent, then of one counterparty, side by side; a swap's floating leg second."""
    swap = legs["instrument_type"].isin(RATE_SWAPS)
    counterparty = legs["counterparty_id"].where(swap)
    parent = legs.groupby("counterparty_id")["parent_id"].transform("first").fillna(legs["parent_id"])
    legs = legs.assign(
        counterparty=pd.factorize(counterparty, sort=True)[0],
        parent=pd.factorize(parent.fillna(counterparty).where(swap), sort=True)[0],
        floats=legs["interest_type"] == "floating",
    )
    return legs.sort_values(["parent", "counterparty", "instrument_id", "floats", "position"])


def _indexes(legs: pd.DataFrame) -> tuple[Integers, tuple[tuple[str, float], ...]]:
    """Each leg's row among the distinct indexes, and those indexes."""
    terms = legs["index_term"].where(legs["index"].isin(CURVES), 0.0)
    distinct = terms.groupby([legs["index"], terms])
    rows = distinct.ngroup().fillna(0).to_numpy(dtype=np.int64)
    return rows, tuple((name, float(term)) for name, term in distinct.size().index)


def _accounts(legs: pd.DataFrame) -> Integers:
    kind = legs["instrument_type"]
    derivative = kind.isin((*RATE_SWAPS, *CAPS_AND_FLOORS))
    choices = {
        Account.INVESTMENT_DERIVATIVES: derivative & legs["linked_to"].isin(["investment"]),
        Account.MORTGAGE_DERIVATIVES: derivative & legs["linked_to"].isin(["mortgage"]),
        Account.DEBT_DERIVATIVES: derivative,
        Account.INVESTMENTS: legs["position"] == "receive",
        Account.PREFERRED: kind == "preferred",
    }
    return np.select([chosen.to_numpy(bool) for chosen in choices.values()], list(choices), Account.DEBT)


def _contract_records(heads: pd.DataFrame) -> Records[Contract]:
    contracts = Contract.zeros(len(heads))
    contracts[Contract.kind] = codes(heads["instrument_type"], _KINDS)
    contracts[Contract.account] = _accounts(heads)
    contracts[Contract.perpetual] = heads["maturity_date"].isna()
    contracts[Contract.has_call] = heads["option_type"].isin(("call", "putcall"))
    contracts[Contract.has_put] = heads["option_type"].isin(("put", "putcall"))
    contracts[Contract.exercise] = codes(heads["exercise_convention"], {e.name.lower(): e for e in Exercise})
    contracts[Contract.amortization_start] = stamps(
        heads["amortization_start_date"].fillna(heads["issue_date"])
    )
    contracts[Contract.rating] = rating_codes(heads["rating"])
    contracts[Contract.counterparty], contracts[Contract.parent] = heads["counterparty"], heads["parent"]
    contracts[Contract.foreign_interest] = is_foreign(heads, "interest")
    contracts[Contract.foreign_principal] = is_foreign(heads, "principal")
    return contracts


def _schedules(
    frames: Frames, heads: pd.DataFrame, today: pd.Timestamp, contracts: Records[Contract]
) -> list[Any]:
    """The four schedules of `Terms`. Each contract is given its span of each."""
    factors, steps = (frames[name] for name in ("principal_factors", "step_coupons"))
    factors, steps = factors[factors["date"] > today], steps[steps["date"] > today]
    opening = opening_factors(frames["instruments"]).reindex(factors["instrument_id"]).to_numpy()
    starts = heads[["instrument_id", "exercise_price"]].assign(date=first_option_dates(heads, frames, today))
    options = pd.concat([frames["option_dates"], starts.dropna(subset="date")])
    options = options.groupby(["instrument_id", "date"], as_index=False)["exercise_price"].first()
    ranges = frames["indexed_amortization"]
    sources = {
        Contract.factors: (factors, DatedValue.dtype, stamps(factors["date"]), factors["factor"] / opening),
        Contract.steps: (steps, DatedValue.dtype, stamps(steps["date"]), steps["coupon"]),
        Contract.option_dates: (
            options,
            DatedValue.dtype,
            stamps(options["date"]),
            options["exercise_price"],
        ),
        Contract.ranges: (ranges, RateRange.dtype, ranges["index_up_to"].to_numpy(), ranges["reduction"]),
    }
    ids, schedules = pd.Index(heads["instrument_id"]), []
    for name, (frame, dtype, keys, values) in sources.items():
        owners = ids.get_indexer(frame["instrument_id"])  # -1 for hedged debt, which sorts out of the way
        order = np.lexsort((keys, owners))
        contracts[name] = _spans(np.searchsorted(owners[order], np.arange(len(ids))), len(owners))
        schedules.append(
            np.array(np.rec.fromarrays([keys[order], values.to_numpy()[order]], dtype=dtype), dtype)
        )
    return schedules


def _spans(starts: Integers, total: int) -> Integers:
    return np.column_stack([starts, np.append(starts, total)[1:]])
