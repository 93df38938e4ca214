"""Changes to a test's inputs, as a filer might make them."""

from dataclasses import replace

from pipelines.capital.compute import compute


def with_tables(inputs, **frames):
    return replace(inputs, report=replace(inputs.report, frames={**inputs.report.frames, **frames}))


def scaled(inputs, table, field, factor, where=None):
    frame = inputs.report.frames[table].copy()
    rows = frame.query(where).index if where else frame.index
    frame.loc[rows, field] *= factor
    return with_tables(inputs, **{table: frame})


def with_accounts(inputs, **increases):
    frame = inputs.report.frames["accounts"]
    assert set(increases) <= set(frame["item"])
    return with_tables(
        inputs, accounts=frame.assign(amount=frame.amount + frame["item"].map(increases).fillna(0))
    )


def requirement(inputs):
    """By the statutory route, which refuses a balance sheet that does not balance."""
    return compute(inputs).requirement.risk_based_capital
