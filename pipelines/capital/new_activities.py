"""The treatment that a stress test gave each new activity, and what the public is told of it (3.11.3)."""

from collections.abc import Mapping

from pipelines.capital.basis import CLASSIFICATION, TreatmentNotice, figures
from pipelines.core.errors import ProcessError
from pipelines.core.store import Store, Version

# By table: what a position is taken for, the section of Appendix A, and the field that gives its kind.
_TREATMENTS = {
    "loan_groups": ("whole loans", "3.6", "product"),
    "credit_enhancements": ("a credit enhancement of whole loans", "3.6.3.6.4", None),
    "commitments": ("commitments", "3.2", "product"),
    "single_class_mbs": ("a single class mortgage-backed security", "3.7", "product"),
    "multi_class_mbs": ("a multi-class mortgage security", "3.7", "kind"),
    "revenue_bonds": ("a mortgage revenue bond or miscellaneous mortgage security", "3.7", "kind"),
    "reverse_mortgages": ("reverse mortgages", "3.6.3.3.1", None),
    "instruments": ("a nonmortgage instrument", "3.8", "instrument_type"),
    "futures": ("a futures contract or an option on one", "3.8.3.6.2", None),
    "alternative_items": ("an item under the alternative modeling treatments", "3.9", "type"),
}


def applied_treatments(store: Store, result: Version) -> dict[tuple[str, str], str]:
    """By table and position. Each is made of the rule's own terms, so it holds nothing that was filed."""
    applied = {}
    for activity in figures(result).get("new_activities", []):
        table, position = activity["table"], activity["position_id"]
        what, section, field = _TREATMENTS.get(table, (f"a row of {table}", "3.1.2", None))
        if field:
            from pipelines.filings.rbc_report.accounts.convert import rows_named  # loads the engine

            kinds = rows_named(store.input_of(result, "report").frame(table), position)[field]
            what += f" ({', '.join(sorted(set(kinds.dropna())))})"
        applied[table, position] = f"Modelled as {what}, by section {section} of Appendix A."
    return applied


def notices_owed(store: Store, result: Version, words: Mapping[str, str]) -> list[TreatmentNotice]:
    """3.11.3[d]: the treatments that the public has yet to hear of. `words` are by position."""
    applied = applied_treatments(store, result)
    positions = sorted({position for _, position in applied})
    if unknown := sorted(set(words) - set(positions)):
        raise ProcessError(
            f"{result} has no new activity {', '.join(unknown)}. It has: {', '.join(positions) or 'none'}."
        )
    told = {
        _subject(notice): notice["words"]
        for record, notice in notices_given(store)
        if record.key.enterprise == result.key.enterprise
    }
    notices: list[TreatmentNotice] = [
        {"table": table, "position_id": position, "treatment": treatment, "words": words.get(position, "")}
        for (table, position), treatment in applied.items()
    ]
    return [
        each
        for each in notices
        if _subject(each) not in told or each["words"] not in ("", told[_subject(each)])
    ]


def notices_given(store: Store) -> list[tuple[Version, TreatmentNotice]]:
    """Each with its final classification, oldest first. Later words on a treatment replace the earlier."""
    records = [record for key in CLASSIFICATION.keys(store) for record in store.versions(key)]
    given = {
        (record.key.enterprise, _subject(notice)): (record, notice)
        for record in sorted(records, key=lambda record: record.manifest.get("entry", 0))
        for notice in record.details.get("notices", [])
    }
    return list(given.values())


def notice_text(notice: TreatmentNotice) -> str:
    return f"{notice['words']} {notice['treatment']}".strip()


def _subject(notice: TreatmentNotice) -> tuple[str, str, str]:
    return notice["table"], notice["position_id"], notice["treatment"]
