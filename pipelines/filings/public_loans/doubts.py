"""What has to be said of public files once they have been read."""

from collections.abc import Mapping, Sequence

from pipelines.core.database import Connection, execute, query
from pipelines.core.errors import Fault, InputRefused, file_name
from pipelines.filings.public_loans.fields import LATE_AND_RARE, NEEDED_FOR, PARTS_OF_LOSS
from pipelines.filings.public_loans.layouts import PublicFile
from pipelines.filings.public_loans.publishers import FHFA, FREDDIE_MAC

# Freddie Mac's Standard Dataset has a few uninsured loans over 80%, which have other enhancements.
_USUAL_UNINSURED = 0.01
_REMARKS = {
    "restated": "loans have original terms that a later month corrects. The latest values are used.",
    "balloons": "fixed-rate loans are taken for balloons that amortize over 30 years, which Freddie Mac does "
    "not flag. Their balances fall at that pace, or else no record can tell and their term is 5 or 7 years.",
    "insurance_ended": "loans are flagged as having had their mortgage insurance cancelled, with no date. "
    "The flag is not used: the cover stays until the rule cancels it, at an amortized LTV of 78%.",
}
_NO_CANCELLATIONS = (
    "No file has a Mortgage Insurance Cancellation Indicator, so cover stays until the rule cancels it."
)


def require_columns(files: Sequence[PublicFile], kinds: Mapping[str, int]) -> None:
    """Refuses a file that has lost a column which matters to a kind of loan that is there."""
    for file in files:
        for kind, count in kinds.items():
            fields = NEEDED_FOR[kind]
            if kind == "defaulted" and file.publisher is not FREDDIE_MAC:
                fields += PARTS_OF_LOSS
            # With no column of a loss at all, the defaults are counted and have no severity.
            has_losses = not file.positions.keys().isdisjoint({"loss", "sale_proceeds", "legal_costs"})
            names = [repr(name) for field, name in file.dropped.items() if field in fields]
            if count and names and (has_losses or kind != "defaulted"):
                cause = (
                    f"lacks {', '.join(names)}, which its {kind} loans need. Add each such column, empty if "
                    "no loan has a value"
                )
                raise InputRefused(Fault(file.source.name, cause, rule="import-08"))


def remarks_on(connection: Connection, files: Sequence[PublicFile]) -> tuple[list[str], list[str]]:
    """What was assumed of the loans of `originations`, and the cautions."""
    publisher, counts = files[0].publisher, query(connection, "public_loans/remarks").iloc[0]
    assumed = [f"{counts[name]:,} {sentence}" for name, sentence in _REMARKS.items() if counts[name]]
    cautions = [caution for file in files for caution in file.cautions]
    if publisher is FHFA:  # its columns go by name and vary by year, and its codes are its own
        return assumed + [
            f"{file_name(file.source.name)} has no column for {', '.join(file.dropped.values())}."
            for file in files
            if file.dropped
        ], cautions
    if counts["insured"] and not any(file.positions.keys() & LATE_AND_RARE for file in files):
        assumed.append(_NO_CANCELLATIONS)
    odd_values = execute(connection, "public_loans/odd_values").fetchall()
    cautions += [
        f"{count:,} or more values of {field} are not {expected}, such as {value[:20]!r} on line {line:,} of "
        f"{file_name(file)}. Check that no column was dropped, moved or misnamed."
        for field, expected, count, file, line, value in odd_values
    ]
    if publisher is FREDDIE_MAC and counts["uninsured"] > _USUAL_UNINSURED * counts["loans"]:
        cautions.append(
            f"{counts['uninsured']:,} purchase loans have an LTV over 80% and no mortgage insurance. They "
            "may be government loans, which Freddie Mac's Non-Standard Dataset does not flag. They are "
            "run as conventional and uninsured, which would overstate their losses."
        )
    return assumed, cautions
