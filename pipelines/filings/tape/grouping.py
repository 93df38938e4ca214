"""Loan groups and their DCCs, by the classification variables of Tables 3-2 to 3-4 or a loan at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pipelines.core.database import Connection, execute, query, sql_text
from pipelines.core.quality import Finding, Verdict
from pipelines.core.readers.batches import schema, to_frame
from pipelines.core.readers.columns import absent_column
from pipelines.core.readers.declaration import SOURCE_FILE, SOURCE_LINE, Table
from pipelines.filings.aoltv.table import class_names
from pipelines.filings.rbc_report.loans.checks import CONTRACTS
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.filings.tape.added import view_with_classes
from pipelines.filings.tape.source import Tape, open_tape, tape_doubts
from stress.rule import Rule

_BATCH_LOANS = 1 << 16
_ALWAYS = ("loan_id", "weight", "upb", "vintage", "state")  # what `member_loans` has unasked


@dataclass(frozen=True)
class GroupedTape:
    """The two tables as an Enterprise would file them; `typed_table` makes either a report's frame."""

    loan_groups: pd.DataFrame
    credit_enhancements: pd.DataFrame
    loans_in: int
    loans_used: int
    notes: list[str]
    # If asked for: each group's loans and UPB by vintage and state.
    members: pd.DataFrame | None = None
    cautions: Sequence[str] = ()
    hpi_places: Sequence[str | None] = ()  # whose house prices each group follows
    doubts: Sequence[Finding] = ()  # at the tape's own lines
    defaults: Sequence[str] = ()
    added_classes: Sequence[int] = ()  # each group's `added_class`


def group_tape(
    tape: Tape,
    rule: Rule,
    *,
    with_members: bool = False,
    loans_file: Path | None = None,
    columns: Sequence[str] = (),
) -> GroupedTape:
    """3.1.2.1[c] and 3.6.3.6.4.1[e]: one group for each set of classes, one DCC for each set of covers.

    With the members, `loans_file` gets a row a loan in Parquet: its group, and its values of `columns`.
    """
    members = None
    with open_tape(tape, rule) as opened:
        connection = opened.connection
        doubts = tape_doubts(opened) if tape.is_users else []
        connection.register("edges", _class_edges(rule))
        execute(connection, "tape/loans")
        view_with_classes(connection, "loans", tape.added)
        execute(connection, "tape/classified")
        groups = query(connection, "tape/loan_groups")
        execute(connection, "tape/group_combinations")
        covers = query(connection, "tape/credit_enhancements")
        if with_members:
            execute(
                connection, "tape/member_loans", columns=[name for name in columns if name not in _ALWAYS]
            )
            members = query(connection, "tape/members")
            if loans_file:
                connection.table("member_loans").write_parquet(str(loans_file))
    return GroupedTape(
        groups[[name for name in LOAN_GROUPS.names if name in groups]],
        covers,
        opened.loans_in,
        opened.loans_used,
        opened.notes,
        members,
        opened.cautions,
        groups["hpi_place"].tolist(),
        doubts,
        opened.defaults,
        groups["added_class"].tolist(),
    )


def ltv_classes(ltv: pd.Series, rule: Rule) -> pd.Series:
    """The original LTV class of Table 3-2, by name and in order."""
    tops = rule.array("loan_classes.original_ltv")
    classes = pd.Categorical.from_codes(tops.searchsorted(ltv.round(6)), class_names(tops), ordered=True)
    return pd.Series(classes, ltv.index)


def single_loan_batches(tape: Tape, rule: Rule) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Each loan as a group of one: (loan_groups, credit_enhancements), typed as the reader gives them.

    A batch is a fixed block of the tape's rows. Contracts are shared out over the whole tape.
    """
    with open_tape(tape, rule) as opened, opened.connection.cursor() as work:
        Verdict.of(tape_doubts(opened)).enforce()
        for at, block in enumerate(opened.connection.table("tape").to_arrow_reader(_BATCH_LOANS)):
            work.register("tape", pa.Table.from_batches([block]))  # hides the whole tape from this cursor
            if at == 0:
                execute(work, "tape/loans")
                execute(work, "tape/loan_combinations")
            yield (
                _as_read(work, "tape/single_loans", LOAN_GROUPS),
                _as_read(work, "tape/credit_enhancements", CREDIT_ENHANCEMENTS),
            )


def _class_edges(rule: Rule) -> pa.Table:
    edges = {
        "original_ltv": rule.array("loan_classes.original_ltv"),
        "mortgage_rate": rule.array("loan_classes.mortgage_rate"),
        "age": rule.array("loan_classes.age"),
        "rate_reset_period": rule.array("loan_classes.rate_reset_period"),
        "payment_reset_period": rule.array("loan_classes.payment_reset_period"),
        "relative_loan_size": rule.array("loan_classes.relative_loan_size"),
        "current_dcr": rule.array("loan_classes.current_dcr"),
    }
    return pa.table({name: [values] for name, values in edges.items()})


def _as_read(connection: Connection, name: str, table: Table) -> pd.DataFrame:
    """A query's rows in the reader's form, without its checks: the tape has already passed them."""
    rows = connection.sql(sql_text(name)).to_arrow_table()
    types, columns = schema(table), {}
    for field in table.fields:
        default = absent_column(field, rows.num_rows)
        given = field.name in rows.column_names
        columns[field.name] = rows[field.name].cast(types.field(field.name).type) if given else default
        if given and field.default is not None:
            columns[field.name] = pc.coalesce(columns[field.name], default)
    frame = to_frame(pa.table(columns | {place: rows[place] for place in (SOURCE_FILE, SOURCE_LINE)}))
    # The reader fills an empty loss position flag from the subtype, which the query leaves out.
    return frame.fillna({f"{each}_enterprise_loss": False for each in CONTRACTS})
