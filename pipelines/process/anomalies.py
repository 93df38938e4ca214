"""What a reviewer is shown before approving a version.

The guidelines ask for a review "for anomalies" and define none. These thresholds only direct the
reviewer's eye; nothing is refused or changed by them.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from pipelines.capital.basis import amendment_of, basis_result, caveats, figures, filing_doubts
from pipelines.capital.steps import CAPITAL
from pipelines.capital.surpluses import surplus_sentence
from pipelines.core.decisions import decisions_of, lack_of_approval
from pipelines.core.grid import Grid
from pipelines.core.marks import DERIVED
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.settings import load_settings
from pipelines.core.store import Store, Version
from pipelines.core.store.journal import done_by
from pipelines.core.templates import dollars
from pipelines.filings.aoltv.steps import AOLTV_TABLE, groups_for_table
from pipelines.filings.aoltv.table import aoltv_distribution
from pipelines.filings.loan_size.steps import AVERAGE_LOAN_SIZE, LOAN_TOTALS
from pipelines.market.hpi.model_ready import national_index
from pipelines.market.hpi.places import DIVISIONS
from pipelines.market.hpi.steps import HPI
from pipelines.process.comparison import Assessment, assess
from pipelines.process.mail.findings import files_named, findings_grids, mailable_findings, with_rule_ids
from pipelines.process.review_sheet import GENERATED, ReviewSheet, title_of
from pipelines.reports.contributions import largest_contributions
from pipelines.reports.result import Result

_AVERAGE_MOVE = 0.10
_THIN_CELL_LOANS = 10
_DISCLOSING_LOANS = 2
_HPI_REVISION = 0.005
_HPI_QUARTERLY_MOVE = 0.04
_AOLTV_SHIFT = 0.02
_REQUIREMENT_MOVE = 0.25

_EXAMPLES = 5
_FROM_SINGLE_RECORDS = (LOAN_TOTALS.name, AVERAGE_LOAN_SIZE.name, HPI.name)


def review_sheet(store: Store, version: Version) -> ReviewSheet:
    earlier = _last_approved(store, version)
    summary, anomalies = _EXAMINERS[version.key.dataset](store, version, earlier)
    compared = (
        f"It is compared with version {earlier.number} for {earlier.key.quarter}, the last one approved."
        if earlier
        else "No earlier one has been approved, so there is nothing to compare it with."
    )
    rejections = [
        f"Version {rejected.number}: {decision}"
        for rejected, decision in decisions_of(store, version.key)
        if not decision.approved
    ]
    disclosures, particulars, gravest, largest = [], [], [], []
    if version.key.dataset == CAPITAL.name:
        largest = largest_contributions(Result(store, version), Result(store, earlier) if earlier else None)
        gravest = filing_doubts(figures(version))
        anomalies = [each for each in caveats(store, version) if each not in gravest] + anomalies
    if version.key.dataset == AVERAGE_LOAN_SIZE.name:
        by_kind = disclosing_averages([each.frame("totals") for each in store.inputs_of(version).values()])
        anomalies = [line for kind, cells in by_kind.items() for line in _grouped(kind, cells)] + anomalies
        odd = _odd_cells(
            version.frame("average_loan_size"), earlier.frame("average_loan_size") if earlier else None
        )
        particulars = [
            line for kind, cells in odd.items() if cells for line in (f"{kind}:", *(f"  {c}" for c in cells))
        ]
        disclosures = [f"{kind}: {', '.join(cells)}." for kind, cells in by_kind.items() if cells]
    lines = [GENERATED] * bool(version.details.get("generated")) + [DERIVED] * bool(
        version.details.get("derived")
    )
    lines += [summary, f"This is version {version.number}. {compared}", *rejections]
    filings = _filings_behind(store, version)
    lines += [f"{name}: {' '.join(each.notes)}" for name, each in filings.items() if each.notes]
    changes = [
        replace(grid, title=f"{name}: {grid.title}") for name, each in filings.items() for grid in each.grids
    ]
    particulars += [f"{name}: {doubt}" for name, each in filings.items() for doubt in each.particulars]
    behind = [*store.inputs_of(version).values(), version]
    doubts, remarks, listed = _findings_behind(behind, filings, " ".join(gravest + anomalies))
    anomalies = gravest + doubts + anomalies + remarks
    files = files_named([*anomalies, *(row[0] for grid in listed for row in grid.rows)], behind[::-1])
    lines += [f"{name}, which is named below, is kept as {file}." for name, file in files.items()]
    grids = listed + largest + changes
    return ReviewSheet(title_of(version), lines, anomalies, disclosures, grids, particulars, files)


def _findings_behind(
    versions: Sequence[Version], filings: Mapping[str, Assessment], said: str
) -> tuple[list[str], list[str], list[Grid]]:
    """The doubts on each, and a line and a table for its other findings. Its own mail may be weeks old.

    A finding is left out if `said` gives its id, or an earlier one of `versions` had it.
    """
    doubts, remarks, grids, seen = [], [], [], set()
    for version in versions:
        name = title_of(version)
        found = mailable_findings(version, loan_level=version.key.dataset in _FROM_SINGLE_RECORDS)
        fresh = [each for each in found if each not in seen]
        told, others = with_rule_ids(filings.get(name, Assessment()).first_doubts, fresh)
        repeated = {each.rule for each in fresh if f"[{each.rule}]" in said}
        doubts += [f"{name}: {doubt}" for doubt in told if not any(rule in doubt for rule in repeated)]
        if others := [each for each in others if each.rule not in repeated]:
            remarks.append(f"{name}: accepted with advisory findings, listed below.")
            grids += [replace(grid, title=f"{name}: {grid.title}") for grid in findings_grids(others)]
        seen.update(found)
    return doubts, remarks, grids


def _filings_behind(store: Store, version: Version) -> dict[str, Assessment]:
    thresholds = load_settings(store.home).comparison
    return {
        title_of(each): assess(store, each, thresholds, version) for each in store.inputs_of(version).values()
    }


def disclosing_averages(totals: Sequence[pd.DataFrame]) -> dict[str, list[str]]:
    """The cells, by how they disclose. An Enterprise knows its own loans, and can try a count or two."""
    counts = pd.concat([_by_cell(each, "loan_count") for each in totals], axis=1).fillna(0).sort_index()
    fewest, single = counts.where(counts > 0).min(axis=1), counts.sum(axis=1) == 1
    few = ~single & (fewest <= _DISCLOSING_LOANS)
    kinds = {
        "Averages that are the amount of a single loan": single,
        f"Averages that give away the amounts of an Enterprise with {_DISCLOSING_LOANS} loans or fewer": few,
        "Averages that are one Enterprise's own, as the other has no loans": (counts == 0).any(axis=1)
        & ~single
        & ~few,
    }
    return {kind: list(counts.index[chosen]) for kind, chosen in kinds.items()}


def loan_size_anomalies(now: pd.DataFrame, before: pd.DataFrame | None) -> list[str]:
    """A line for each kind, gravest first: cells that are gone, lost loans, moved, or are thin."""
    return [line for kind, cells in _odd_cells(now, before).items() for line in _grouped(kind, cells)]


def _odd_cells(now: pd.DataFrame, before: pd.DataFrame | None) -> dict[str, list[str]]:
    """By kind, each with the cells that bear on the most loans first."""
    cells = _by_cell(now, "loan_count", "average_loan_size")
    thin = cells["loan_count"][cells["loan_count"] < _THIN_CELL_LOANS].sort_values(kind="stable")
    found = {
        f"Thin cells, with fewer than {_THIN_CELL_LOANS} loans": [
            f"{cell} ({n:.0f})" for cell, n in thin.items()
        ]
    }
    if before is None:
        return found
    old = _by_cell(before, "loan_count", "average_loan_size")
    gone = _largest_first(old.drop(cells.index, errors="ignore"), old["loan_count"])
    both = cells.join(old.add_suffix("_before"), how="inner")
    # The files hold every loan ever acquired, so a count should never fall.
    lost = both["loan_count_before"] - both["loan_count"]
    fewer = _largest_first(both[lost > 0], lost)
    # One loan can move a thin cell any distance, and such moves would bury those that matter.
    both["move"] = both["average_loan_size"] / both["average_loan_size_before"] - 1
    moving = (both["loan_count"] >= _THIN_CELL_LOANS) & (both["move"].abs() > _AVERAGE_MOVE)
    moved = _largest_first(both[moving], both["move"].abs() * both["loan_count"])
    share = moved["loan_count"].sum() / cells["loan_count"].sum()
    return {
        "Cells that are gone, with their loans": [
            f"{cell} ({n:,.0f})" for cell, n in gone["loan_count"].items()
        ],
        f"Cells with fewer loans than before, by {lost[lost > 0].sum():,.0f} in all": [
            f"{row.Index} ({row.loan_count_before:,.0f} to {row.loan_count:,.0f})"
            for row in fewer.itertuples()
        ],
        f"Averages that moved over {_AVERAGE_MOVE:.0%}, in cells that hold {share:.1%} of the loans": [
            f"{row.Index} ({row.move:+.1%} to ${row.average_loan_size:,.0f}; {row.loan_count:,.0f} loans)"
            for row in moved.itertuples()
        ],
    } | found


def _largest_first(cells: pd.DataFrame, size: pd.Series) -> pd.DataFrame:
    return cells.loc[size[cells.index].sort_values(ascending=False, kind="stable").index]


def hpi_anomalies(now: pd.DataFrame, before: pd.DataFrame | None) -> list[str]:
    """A large move of the national index in the last quarter, and revisions of its past, largest first."""
    index = national_index(now).sort_index()
    move = index.pct_change().iloc[-1]
    found = [f"{index.index[-1]}: the index moved {move:+.1%} in one quarter."] * bool(
        abs(move) > _HPI_QUARTERLY_MOVE
    )
    if before is None:
        return found
    old = national_index(before).sort_index()
    revision = (index / old - 1).dropna()
    revised = revision[revision.abs() > _HPI_REVISION].abs().sort_values(ascending=False, kind="stable")
    return found + _grouped(
        f"Quarters revised by over {_HPI_REVISION:.1%}",
        [f"{each} ({revision[each]:+.2%}, {old[each]:.2f} to {index[each]:.2f})" for each in revised.index],
    )


def aoltv_anomalies(now: pd.DataFrame, before: pd.DataFrame | None) -> list[str]:
    found = [f"LTV class {name} holds no loans." for name in now.loc[now["upb_share"] == 0, "ltv_class"]]
    if before is None:
        return found
    for column, words in (("upb_share", "share of UPB"), ("aoltv", "amortized LTV")):
        found += [
            f"LTV class {name}: its {words} went from {old:.1%} to {new:.1%}."
            for name, old, new in zip(now["ltv_class"], before[column], now[column], strict=True)
            if abs(new - old) > _AOLTV_SHIFT
        ]
    return found


def _examine_loan_size(store: Store, version: Version, earlier: Version | None) -> tuple[str, list[str]]:
    now = version.frame("average_loan_size")
    used = {totals.key.enterprise: totals.details for totals in store.inputs_of(version).values()}
    unresolved = [
        f"{ENTERPRISE_NAMES[enterprise]}'s summary differs from its loan-level file, which was used. "
        f"Cells that differ: {used[enterprise]['discrepancies']:,}, listed in discrepancies.csv. [403-06]"
        for enterprise in ENTERPRISES
        if used.get(enterprise, {}).get("discrepancies")
    ]
    summary = f"{now['loan_count'].sum():,} loans in {len(now):,} cells of state and origination year."
    return summary, unresolved + loan_size_anomalies(
        now, earlier.frame("average_loan_size") if earlier else None
    )


def _examine_hpi(store: Store, version: Version, earlier: Version | None) -> tuple[str, list[str]]:
    now = version.frame("hpi")
    index = national_index(now).sort_index()
    summary = (
        f"The national index starts in {index.index[0]}, and is {index.iloc[-1]:.2f} in {index.index[-1]}."
    )
    ends = now[now["period"] == index.index[-1]]["place"]
    lacking = [name for place, name in DIVISIONS.items() if place not in set(ends)]
    found = _grouped(f"Divisions with no index for {index.index[-1]}, which filers need", lacking)
    return summary, found + hpi_anomalies(now, earlier.frame("hpi") if earlier else None)


def _examine_aoltv(store: Store, version: Version, earlier: Version | None) -> tuple[str, list[str]]:
    now, details = pd.read_csv(version.file("aoltv.csv")), version.details
    average = (now["upb_share"] * now["aoltv"]).sum()
    summary = (
        f"Built from the {details['data_quarter']} reports, and in force from {details['in_force_from']} to "
        f"{details['in_force_through']}. "
    ) + ("It holds no loans." if details.get("empty") else f"The average amortized LTV is {average:.1%}.")
    override = (
        [f"The Director's override: {details['override_reason']}"] if details["override_reason"] else []
    )
    held = map(aoltv_distribution, groups_for_table(store.inputs_of(version)))
    holders = sum((each["upb_share"] > 0 for each in held), pd.Series(0, now.index))
    alone = now.loc[holders == 1, "ltv_class"]
    disclosing = _grouped(
        "Classes with one Enterprise's loans only, which let it work out the other's distribution",
        list(alone),
    )
    return summary, override + disclosing + aoltv_anomalies(
        now, pd.read_csv(earlier.file("aoltv.csv")) if earlier else None
    )


def _examine_capital(store: Store, version: Version, earlier: Version | None) -> tuple[str, list[str]]:
    result = Result(store, version)
    now, found = result.figures, _other_texts(result, earlier)
    alone = (f"{name}-rate {dollars(each['risk_based_capital'])}" for name, each in result.scenarios.items())
    summary = (
        f"The requirement is {dollars(now['risk_based_capital'])}, set by the {now['binding_scenario']} "
        f"scenario in month {now['binding_month']} ({', '.join(alone)}). Total capital is "
        f"{dollars(now['total_capital'])}: {now['classification']}. {surplus_sentence(now)} "
        f"Text of the rule: {result.text_label}."
    )
    if now["classification"] != "adequately capitalized":
        found.append(f"The Enterprise is {now['classification']}.")
    if amendment := amendment_of(store, report := store.input_of(version, "report")):
        how = " ".join(filter(None, ["late" * amendment["late"], done_by(store.input_of(report, "filing"))]))
        found.append(f"The report is an amendment{f', filed {how}' * bool(how)}: {amendment['reason']}")
    adopted = Result(store, earlier).treatments if earlier else {}
    for activity in now.get("new_activities", []):
        position = activity["table"], activity["position_id"]
        if (treatment := result.treatments[position]) != adopted.get(position):
            found.append(
                f"New activity {position[1]} ({activity['description']}): {treatment} "
                "To approve is to adopt this treatment; for another, reject, and have the report amended. "
                f"The Enterprise suggests: {activity['treatment']}"
            )
    if earlier:
        before = figures(earlier)
        old, new = before["risk_based_capital"], now["risk_based_capital"]
        if abs(new - old) > _REQUIREMENT_MOVE * abs(old):
            found.append(f"The requirement went from {dollars(old)} to {dollars(new)}.")
        found += [
            f"The {name.replace('_', ' ')} went from {before[name]} to {now[name]}."
            for name in ("classification", "binding_scenario")
            if before[name] != now[name]
        ]
    return summary, found


def _other_texts(result: Result, earlier: Version | None) -> list[str]:
    """The setting is read as each test runs, so it can change between two that will be set side by side."""
    store, key = result.store, result.version.key
    [other] = (name for name in ENTERPRISES if name != key.enterprise)
    beside = {
        "The last one approved": earlier,
        "The other Enterprise's": basis_result(store, key.quarter, other),
    }
    return [
        f"{whose} used the {text.name} text of the rule, and this one uses that of {result.text.name}."
        for whose, version in beside.items()
        if version and (text := Result(store, version).text) != result.text
    ]


_EXAMINERS: dict[str, Callable[[Store, Version, Version | None], tuple[str, list[str]]]] = {
    AVERAGE_LOAN_SIZE.name: _examine_loan_size,
    HPI.name: _examine_hpi,
    AOLTV_TABLE.name: _examine_aoltv,
    CAPITAL.name: _examine_capital,
}


def _last_approved(store: Store, version: Version) -> Version | None:
    """Of the same quarter if this is a revision, or else of the nearest quarter before."""
    for key in reversed(store.keys(version.key.dataset)):
        if key.enterprise == version.key.enterprise and key.quarter <= version.key.quarter:
            for other in reversed(store.versions(key)):
                if (key != version.key or other.number < version.number) and not lack_of_approval(
                    store, other
                ):
                    return other
    return None


def _by_cell(cells: pd.DataFrame, *columns: str) -> pd.DataFrame:
    names = cells["state"].astype(str) + " " + cells["origination_year"].astype(str)
    return cells[list(columns)].astype(float).set_axis(names.to_numpy())


def _grouped(heading: str, cells: Sequence[str]) -> list[str]:
    more = f" and {len(cells) - _EXAMPLES:,} more" if len(cells) > _EXAMPLES else ""
    return [f"{heading}: {', '.join(cells[:_EXAMPLES])}{more}."] if cells else []
