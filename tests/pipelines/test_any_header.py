"""Whatever is done to the columns of an input, it gives the same result or a refusal that names one.

A file without an optional column is another valid file: that with the column left blank. The public loan
files are put to the same test in `filings/public_loans/test_headers.py`.
"""

import random
import re
from dataclasses import replace
from itertools import cycle
from pathlib import Path

import pandas as pd
import pytest

import pipelines
from pipelines.cli.formats import FILINGS
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.readers.layout import match_columns
from pipelines.core.readers.reader import read_table, typed_table
from pipelines.core.readers.text import Row
from pipelines.filings.tape.tables import LOAN_TAPE
from pipelines.market.hpi.published import choose_release
from pipelines.market.hpi.releases import read_releases
from pipelines.market.rates.sources import read_sources
from pipelines.studies.analysis.supervisory_files import SUPERVISORY_SCENARIO
from pipelines.studies.benchmark.population import read_population
from stress.scenario import INPUT_SERIES
from tests.pipelines.core.readers.forms import delimited, plain_rows, write
from tests.pipelines.filings.tape.tapes import LOAN

TABLES = [*(table for tables in FILINGS.values() for table in tables), SUPERVISORY_SCENARIO]
SPELLINGS = (str.upper, lambda name: name.replace("_", " ").title(), lambda name: name.replace("_", "\n", 1))
CHANGES = ("keep", "add", "drop", "misname", "rename", "scale", "double")
ROLES = {
    "observation_date": "date",
    "series_id": "series",
    "place_id": "place",
    "index_nsa": "index",
    "USSTHPI": "index",
}
DATES = ["2006-01-01", "2006-02-01", "2006-03-01"]
QUARTERS = ["2006-07-01", "2006-10-01", "2007-01-01"]
LEVELS = [364.6, 368.44, 373.1]


def test_no_input_is_left_out():
    sources = {path: path.read_text() for path in Path(pipelines.__file__).parent.rglob("*.py")}
    text = "".join(sources.values())
    declared = re.findall(r'(?<![\w.])(?:Report)?Table\(\s*(?:name=)?"(\w+)"', text)
    loose = {path.name for path, own in sources.items() if re.search(r"(?<!def )\b(read|source)_rows\(", own)}

    # The others are the tables of MARKET, and that of the public loan files.
    assert set(declared) - {each.name for each in TABLES} == {
        "rate_history",
        "long_form",
        "hpi",
        "public_loans",
    }
    assert loose == {"rows.py", "files.py", "population.py", "layouts.py"}


def changed(columns, draw, change, aliases=lambda name: ()):
    """The columns shuffled and respelled, with one added, dropped or misnamed; and that one's two names."""
    names = draw.sample(list(columns), len(columns))
    victim = draw.choice(names)
    spelled = {name: draw.choice([*aliases(name), draw.choice(SPELLINGS)(name)]) for name in names}
    others = {"misname": f"{victim}_xq", "rename": "zq_other", "scale": f"{victim} (thousands)"}
    new = others.get(change, spelled[victim])
    written = [(new if name == victim else spelled[name], columns[name]) for name in names]
    if change == "drop":
        del written[names.index(victim)]
    elif change in ("add", "double"):
        new = "zq_extra" if change == "add" else new
        written.insert(draw.randrange(len(names) + 1), (new, columns[victim][::-1]))
    return delimited(zip(*([name, *cells] for name, cells in written), strict=True)), victim, new


def cells_of(field, at):
    """Three cells that the field allows, unlike those of the others."""
    low = max(field.minimum or 0, 0)
    span = min((1e6 if field.maximum is None else field.maximum) - low, 1000)
    shares = [(3 * at + row + 1) / 400 for row in range(3)]
    return {
        "text": [f"T{at}x{row}" for row in range(3)],
        "choice": [(field.choices or [""])[(at + row) % (len(field.choices) or 1)] for row in range(3)],
        "flag": ["YN"[at >> row & 1] for row in range(3)],
        "state": ["CA", "TX", "OH"],
        "date": [f"{1920 + at}-05-{20 + row}" for row in range(3)],
        "integer": [int(low + span * share) for share in shares],
        "money": [round(low + span * share, 2) for share in shares],
    }.get(field.kind, [round(low + span * share, 6) for share in shares])


@pytest.mark.parametrize("declared", TABLES, ids=lambda table: table.name)
def test_a_declared_table(declared, tmp_path):
    # The made-up cells fit their own fields, and not the rules that span several.
    table = replace(declared, key=(), check=None, restate=None, rules=())
    fields = {each.name: each for each in table.fields}
    columns = {each.name: cells_of(each, at) for at, each in enumerate(table.fields)}

    def read(text):
        return plain_rows(read_table(write(tmp_path, text), table))

    def with_blank(name):
        blanked = columns | {name: [""] * 3} if name else columns
        return read(delimited([blanked, *zip(*blanked.values(), strict=True)]))

    clean, draw = with_blank(None), random.Random(table.name)
    for change in CHANGES:
        text, victim, _ = changed(columns, draw, change, lambda name: fields[name].aliases)
        try:
            rows = read(text)
        except InputRefused as refusal:
            assert change not in ("keep", "add"), text
            assert victim in {fault.field for fault in refusal.faults}, text
            continue
        assert change != "double" and (change != "scale" or isinstance(columns[victim][0], str)), text
        if rows != clean:
            assert change == "drop" or fields[victim].over_time == "unread", text  # no result depends on it
            assert rows == with_blank(victim), text


@pytest.mark.parametrize(
    ("name", "only_warned"),
    [
        ("loan_groups", {"prepayment_penalty_end"}),
        ("credit_enhancements", set()),
    ],
)
def test_each_column_of_an_example_is_renamed_and_moved(name, only_warned, examples, caplog):
    """The exception stands beside a column that the example leaves out, and might be left out with it."""
    table = next(each for each in TABLES if each.name == name)
    frame, draw = pd.read_csv(examples / f"{name}.csv", dtype=str), random.Random(name)
    clean, warned = typed_table(frame, table), set()
    assert typed_table(frame.assign(count=3, flag="Y", note="x"), table).equals(clean)
    for column in frame:
        moved = frame[draw.sample(list(frame), len(frame.columns))].rename(
            columns={column: f"zq{column[::-1]}"}
        )
        try:
            found = typed_table(moved, table)
        except InputRefused as refusal:
            assert column in str(refusal) or column[::-1] in str(refusal)
        else:
            assert column[::-1] in caplog.text
            warned |= set() if found.equals(clean) else {column}
    assert warned == only_warned


def tape_with(header, cells, at=None):
    """A tape that leaves out most of the optional columns."""
    loans = pd.DataFrame([{"loan_id": f"L{number}", **LOAN} for number in range(len(cells))])
    loans.insert(len(loans.columns) if at is None else loans.columns.get_loc(at), header, cells)
    return loans


@pytest.mark.parametrize(
    ("header", "cells", "before", "field"),
    [
        ("mi_pct", [25, 0], None, "loan_coverage"),
        ("MortgageInsurancePercent", [0.25, None], None, "loan_coverage"),
        ("Investment Property", ["Y", "N"], None, "investor"),
        ("loan_type", ["Conventional", "Government"], None, "government"),
        ("benchmark", ["cmt_1y", None], None, "index"),
        ("Debt Service Coverage", [1.25, 1.4], None, "dcr"),
        ("insurer", ["AA+", "A"], None, "loan_rating"),
        ("zq", ["N", "Y"], "product", "government"),
    ],
)
def test_a_renamed_column_is_known_by_its_values_and_its_words_or_place(
    tmp_path, header, cells, before, field
):
    loans = tape_with(header, cells, before)
    for read in (
        lambda: read_table(write(tmp_path, loans.to_csv()), LOAN_TAPE),
        lambda: typed_table(loans, LOAN_TAPE),
    ):
        with pytest.raises(InputRefused, match=f"{header}.*add an empty column {field}"):
            read()
    assert len(typed_table(loans.assign(**{field: None}), LOAN_TAPE)) == 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [("first_time_buyer", ["Y", "N"]), ("zip", [43004, 43005]), ("mi_company", ["MGIC", "Radian"]),
     ("current_ltv", [0.7, 0.6]), ("notes", ["x", None]), ("mailing_state", ["OH", "CA"])],
)  # fmt: skip
def test_a_column_of_the_users_own_changes_nothing_and_the_defaults_are_named(header, cells, caplog):
    loans = tape_with(header, cells)

    assert typed_table(loans, LOAN_TAPE).equals(typed_table(loans.drop(columns=header), LOAN_TAPE))
    assert re.search(f"not read: '{header}'.*investor is N, weight is 1", caplog.text)


@pytest.mark.parametrize(
    "table", [each for each in TABLES if not each.positional], ids=lambda table: table.name
)
def test_an_ordinary_column_of_the_users_own_may_stand_where_an_optional_one_would(table):
    """Release 1.0 read all of these."""
    own = {
        "notes": "see file", "branch_no": "12", "channel": "R", "fico_band": "700", "escrow_flag": "1",
        "Reviewed": "Y", "risk_weight": "0.5", "profitMargin": "0.01", "mailing_state": "OH", "PD": "0.02",
    }  # fmt: skip
    cells = [str(cells_of(each, at)[0]) for at, each in enumerate(table.fields)]
    optional = [at for at, each in enumerate(table.fields) if not each.required]
    for at, (header, cell) in zip(optional, cycle(own.items()), strict=False):
        names, row = [*table.names], [*cells]
        names[at], row[at] = header, cell
        assert set(match_columns("file", Row(1, names), table, [row])) == set(names) - {header}


@pytest.mark.parametrize(
    ("header", "field"),
    [("is_investor", "investor"), ("Loan Coverage Pct", "loan_coverage"), ("margin_x", "margin"),
     ("loan_coverge", "loan_coverage"), ("investor_name", None), ("fico_band", None), ("dti_orig", None),
     ("risk_weight", None), ("investor_code", None)],
)  # fmt: skip
def test_an_optional_column_is_not_lost_to_a_slip_in_its_name(header, field):
    names = [each.name for each in LOAN_TAPE.fields if each.required]
    if field is None:
        assert list(match_columns("tape", Row(1, [*names, header]), LOAN_TAPE)) == names
    else:
        with pytest.raises(InputRefused, match=f"{header}.*{field} is missing"):
            match_columns("tape", Row(1, [*names, header]), LOAN_TAPE)


def test_the_census_bureaus_panel(tmp_path):
    columns = {"4/80cen": [30, 10, 20], "7/81": [33, 11, 22], "7/82": [36, 12, 24]}
    draw, outcomes = random.Random("census"), set()
    for change in 10 * CHANGES:
        text, victim, _ = changed(columns, draw, change)
        lines = zip(["", "US", "AL", "AK"], text.lower().replace(",", " ").splitlines(), strict=True)
        try:
            found, _ = read_population(write(tmp_path, "\n".join(map("  ".join, lines))), 1981)
        except InputRefused as refusal:
            assert change != "keep" and (change != "drop" or victim == "7/81"), text
            assert re.search("1981|repeats|no header found", str(refusal)), text
            outcomes.add("refused")
        else:
            assert found.to_dict() == {"AK": 22, "AL": 11}, text
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


def rates(file):
    return {each.series: each.observations["rate"].tolist() for each in read_sources([file])}


def index(file):
    frame = choose_release(read_releases([file]), None, str(file))[0]
    return {place: rows[["period", "index"]].to_numpy().tolist() for place, rows in frame.groupby("place")}


MARKET = {
    "own rates": (
        rates,
        {"month": DATES} | {name: [4, 5, 6 + at / 8] for at, name in enumerate(INPUT_SERIES)},
    ),
    "FRED": (rates, {"observation_date": DATES, "GS10": [4.5, 4.6, 4.7], "GS1": [3.5, 3.6, 3.7]}),
    "long": (
        rates,
        {"date": DATES * 2, "series_id": ["GS10"] * 3 + ["GS1"] * 3, "value": [6, 5, 4, 3, 2, 1]},
    ),
    "FRED's index": (index, {"observation_date": QUARTERS, "USSTHPI": LEVELS}),
    "FHFA": (
        index,
        {
            "place_id": ["USA"] * 3 + ["DV_WSC"] * 3,
            "year": [2006, 2006, 2007] * 2,
            "quarter": [3, 4, 1] * 2,
            "index_nsa": [*LEVELS, 201, 202, 203],
        },
    ),
}


@pytest.mark.parametrize("layout", MARKET)
def test_rates_and_indexes(layout, tmp_path):
    read, columns = MARKET[layout]
    clean = read(write(tmp_path, delimited([columns, *zip(*columns.values(), strict=True)])))
    draw = random.Random(layout)
    for change in (3 if layout == "own rates" else 10) * CHANGES:
        text, victim, header = changed(columns, draw, change)
        try:
            found = read(write(tmp_path, text))
        except ProcessError as refusal:
            assert change != "keep", text
            names = (victim, header, ROLES.get(victim, victim))
            assert any(name.lower() in str(refusal).lower() for name in names), f"{text}{refusal}"
            continue
        if found != clean:  # one series is gone
            assert len(found) == len(clean) - 1 and all(clean[name] == found[name] for name in found), text
            # Among a publisher's series, any other name may be one of the thousands that are not read.
            assert change == "drop" or (change == "rename" and layout == "FRED"), text
