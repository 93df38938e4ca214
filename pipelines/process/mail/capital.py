"""Mail about one Enterprise's capital: the classification, and what an amendment did to it."""

from collections.abc import Sequence

from pipelines.capital.basis import (
    amendment_of,
    caveats,
    figures,
    filing_doubts,
    final_classification,
    scenario_figures,
    tables_built_on_earlier,
)
from pipelines.capital.new_activities import notice_text
from pipelines.capital.surpluses import surplus_rows, surplus_sentence
from pipelines.core.decisions import decisions_of
from pipelines.core.grid import Grid
from pipelines.core.marks import marks_of
from pipelines.core.quarter import ENTERPRISE_NAMES
from pipelines.core.rule_texts import text_label
from pipelines.core.rulebook import recorded_rule
from pipelines.core.store import Store, Version
from pipelines.core.store.journal import done_by
from pipelines.core.templates import dollars
from pipelines.process.mail.message import STAFF, Message
from pipelines.reports.notice import notice_page

_AMOUNTS = {
    "risk_based_capital": "Risk-based capital requirement",
    "total_capital": "Total capital",
    "core_capital": "Core capital",
    "minimum_capital": "Minimum capital",
    "critical_capital": "Critical capital",
}


def proposed(store: Store, result: Version, replaces: Version | None = None) -> Message:
    paragraphs = ["The Director has yet to make this final."]
    if replaces:
        old = figures(replaces)
        paragraphs.append(
            f"It replaces any proposal on stress test {replaces.number}, whose requirement was "
            f"{dollars(old['risk_based_capital'])} under the text of {text_label(old)}."
        )
    return _classification(store, result, proposal_key(store, result), "Proposed", paragraphs)


def proposal_key(store: Store, result: Version) -> str:
    """One that was withdrawn and is approved again is proposed again."""
    rejections = sum(
        each == result and not decision.approved for each, decision in decisions_of(store, result.key)
    )
    return f"proposed {result}" + " again" * rejections


def final_key(record: Version) -> str:
    return f"final {record}"


def withdrawn(result: Version, decided_at: str) -> Message:
    """Without the reviewer's reason, which may speak of the other Enterprise."""
    enterprise = str(result.key.enterprise)
    return Message(
        key=f"withdrawn {result} {decided_at}",
        to=(enterprise, "DIRECTOR", "ORAMD"),
        subject=f"Withdrawn: the proposed classification of {_whose(result)}",
        tone="attention",
        paragraphs=[f"Stress test {result.number} has been rejected in review. Disregard its notice."],
        about=enterprise,
    )


def final(store: Store, record: Version, result: Version) -> Message:
    details = record.details
    paragraphs = [
        f"It rests on version {details['report']} of the RBC Report.",
        f"The Director's reason: {details['reason']}",
        f"The journal's head at this decision: {store.head_at(record)}",
    ]
    if details["supersedes"]:
        earlier = store.version(record.key, details["supersedes"]).details
        paragraphs.append(
            f"It replaces the final one on version {earlier['report']}: {earlier['classification']}."
        )
    return _classification(
        store, result, final_key(record), "Revised final" if details["supersedes"] else "Final", paragraphs
    )


def treatments_announced(record: Version, result: Version, audience: str) -> Message:
    """It names no Enterprise and no position, and quotes nothing that was filed."""
    request = "Please post the public site again." if audience == "OER" else "Your comments are welcome."
    return Message(
        key=f"treatments {record.digest} {audience}",
        to=(audience,),
        subject=f"Notice of the treatment of new activities, {record.key.quarter}",
        paragraphs=[f"A final classification has used the treatment below (section 3.11.3[d]). {request}"],
        points=[notice_text(each) for each in record.details["notices"]],
        about="public",
        **marks_of([result.details]),
    )


def before_and_after(store: Store, before: Version, after: Version, report: Version | None = None) -> Message:
    """`report` is the amendment. If it reads like an earlier version, `after` is that one's test."""
    from pipelines.studies.analysis.attribution import METHOD, attribute  # only this mail needs the engine

    tested = store.input_of(after, "report")
    report = report or tested
    changed = figures(before)["classification"] != figures(after)["classification"]
    notes = amendment_notes(store, report)
    if report.number != tested.number:
        notes.append(f"Its contents are those of version {tested.number}, whose stress test stands for it.")
    used = before.manifest["inputs"]
    others = [n for n, now in after.manifest["inputs"].items() if n != "report" and now != used[n]]
    others += ["the rule's parameters"] * (
        recorded_rule(before.parameters) != recorded_rule(after.parameters)
    )
    if others:
        notes.append(f"Not all of the change is the amendment's. Also changed: {', '.join(others)}.")
    return Message(
        key=amendment_key(store, after, report),
        to=(*STAFF, "DIRECTOR"),
        subject=f"Amended report{', classification changes' * changed}: {_whose(after)}",
        tone="bad" if changed else "attention",
        lead=filing_doubts(figures(after)),
        paragraphs=notes[:1],
        points=[*notes[1:], METHOD],
        grids=[comparison(before, after), attribute(store, before, after).grid(only_changes=True)],
        attachments={
            f"capital-{n}.json": v.file("capital.json").read_bytes()
            for n, v in (("before", before), ("after", after))
        },
        about=after.key.enterprise,
        **marks_of([after.details]),
    )


def amendment_key(store: Store, result: Version, report: Version) -> str:
    return f"amended {result}" + f" for {report}" * (report.number != store.input_of(result, "report").number)


def amendment_notes(store: Store, report: Version) -> list[str]:
    """What an amendment is, then each thing that someone must know or do about it."""
    amendment = amendment_of(store, report)
    if amendment is None:
        return []
    quarter, enterprise = report.key.quarter, str(report.key.enterprise)
    notes = [f"Version {report.number} amends version {amendment['amends']}: {amendment['reason']}"]
    dates = f"Discovered on {amendment['discovered']} and filed on {amendment['filed']}"
    notes.append(
        f"LATE. {dates}; 1750.12(d) allows three days." if amendment["late"] else f"{dates}, in time."
    )
    if filer := done_by(store.input_of(report, "filing")):
        notes.append(f"It was filed {filer}.")
    if record := final_classification(store, quarter, enterprise):
        notes.append(
            f"The classification is final on version {record.details['report']}, and stays as it is."
        )
    else:
        notes.append(
            "The classification rests on the original report unless the Director chooses this one "
            f"(1750.12(e)): rbc finalize {quarter} --enterprise {enterprise} --report-version {report.number}"
        )
    notes += [
        f"The {table.quarter} AOLTV table was built on an earlier version. Start aoltv_table to rebuild it."
        for table in tables_built_on_earlier(store, report)
    ]
    return notes


def comparison(before: Version, after: Version) -> Grid:
    old, new = _amounts(before), _amounts(after)
    changes = [dollars(new[title] - old[title]) for title in new]
    changes += [row[-1] for row in surplus_rows([figures(before), figures(after)], change=dollars)] + [""] * 3
    rows = [
        [*was, now[1], change] for was, now, change in zip(_rows(before), _rows(after), changes, strict=True)
    ]
    return Grid("Before and after", ["", "Before", "After", "Change"], rows, numbers_from=1)


def result_files(store: Store, result: Version) -> dict[str, bytes]:
    return {
        "notice.html": notice_page(store, result).encode(),
        "capital.json": result.file("capital.json").read_bytes(),
    }


def _classification(
    store: Store, result: Version, key: str, standing: str, paragraphs: Sequence[str]
) -> Message:
    found, enterprise = figures(result), str(result.key.enterprise)
    doubts = filing_doubts(found)
    return Message(
        key=key,
        to=(enterprise, "DIRECTOR", "ORAMD"),
        subject=f"{standing} capital classification: {_whose(result)}",
        tone="bad"
        if found["classification"] != "adequately capitalized"
        else "attention"
        if doubts
        else "good",
        lead=doubts,
        paragraphs=[
            f"{ENTERPRISE_NAMES[enterprise]} is {found['classification']}. {surplus_sentence(found)}",
            *paragraphs,
        ],
        points=[each for each in caveats(store, result) if each not in doubts],
        grids=[Grid("Capital", ["", f"At {result.key.quarter.end}"], _rows(result), numbers_from=1)],
        attachments=result_files(store, result),
        **marks_of([found]),
        about=enterprise,
    )


def _amounts(result: Version) -> dict[str, float]:
    found = figures(result)
    requirement, *others = ((title, found[name]) for name, title in _AMOUNTS.items())
    alone = (
        (f"Under the {name}-rate scenario alone", each["risk_based_capital"])
        for name, each in scenario_figures(result).items()
    )
    return dict([requirement, *alone, *others])


def _rows(result: Version) -> list[list[str]]:
    found = figures(result)
    return [
        *([title, dollars(amount)] for title, amount in _amounts(result).items()),
        *surplus_rows([found]),
        ["Binding scenario", f"{found['binding_scenario']}, month {found['binding_month']}"],
        ["Text of the rule", text_label(found)],
        ["Classification", found["classification"]],
    ]


def _whose(result: Version) -> str:
    return f"{ENTERPRISE_NAMES[str(result.key.enterprise)]}, {result.key.quarter}"
