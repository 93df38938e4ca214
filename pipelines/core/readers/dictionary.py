"""The data dictionary: what the declarations say of each field, for people."""

from collections.abc import Iterable

import pandas as pd

from pipelines.core.readers.declaration import Field, Table


def _allowed(field: Field) -> str:
    if field.choices:
        return " ".join(field.choices)
    low, high = field.minimum, field.maximum
    if high is None or high >= 1e12:  # a guard against nonsense, and no limit that a filer will meet
        return "" if low is None or low <= -1e12 else f"{low:g} or more"
    return f"up to {high:g}" if low is None else f"{low:g} to {high:g}"


def _if_empty(field: Field, table: Table) -> str:
    if field.required:
        return "refused"
    if ids := [rule.id for rule in table.rules if rule.field == field.name and rule.required_when]:
        return f"refused in some rows ({', '.join(ids)})"
    if isinstance(field.default, bool):
        return "Y" if field.default else "N"
    return "" if field.default is None else str(field.default)


def data_dictionary(tables: Iterable[Table]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "table": table.name,
            "field": field.name,
            "kind": field.kind,
            "meaning": field.description,
            "allowed": _allowed(field),
            "if_empty": _if_empty(field, table),
            "other_headers": "; ".join(field.aliases),
            "rules": " ".join(dict.fromkeys(rule.id for rule in table.rules if rule.field == field.name)),
            "between_quarters": field.over_time or "",
        }
        for table in tables
        for field in table.fields
    )
