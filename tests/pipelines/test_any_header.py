"""Whatever is done to the columns of an input, it gives the same result or a refusal that names one."""

import random
import re
from dataclasses import replace

import pytest

from pipelines.cli.formats import FILINGS
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.readers.layout import match_columns
from pipelines.core.readers.reader import read_table
from pipelines.core.readers.text import Row
from pipelines.filings.tape.tables import LOAN_TAPE
from pipelines.market.hpi.published import choose_release
from pipelines.market.hpi.releases import read_releases
from pipelines.market.rates.sources import read_sources
from pipelines.studies.analysis.supervisory_files import SUPERVISORY_SCENARIO
from pipelines.studies.benchmark.population import read_population
from tests.pipelines.core.readers.forms import delimited, plain_rows, write

TABLES = [*(table for tables in FILINGS.values() for table in tables), SUPERVISORY_SCENARIO]
SPELLINGS = (str.upper, lambda name: name.replace("_", " ").title(), lambda name: name.replace("_", "\n", 1))
ROUNDS = 6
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


def changed(columns, draw, aliases):
    """The columns shuffled and respelled, with one added, dropped or misnamed; and that one's two names."""
    names = draw.sample(list(columns), len(columns))
    victim, change = draw.choice(names), draw.choice(["keep", "add", "drop", "misname", "scale", "double"])
    spelled = {name: draw.choice([*aliases(name), draw.choice(SPELLINGS)(name)]) for name in names}
    new = {"misname": f"{victim}_xq", "scale": f"{victim} (thousands)"}.get(change, spelled[victim])
    written = [(new if name == victim else spelled[name], columns[name]) for name in names]
    if change == "drop":
        del written[names.index(victim)]
    elif change in ("add", "double"):
        new = "zq_extra" if change == "add" else new
        written.insert(draw.randrange(len(names) + 1), (new, columns[victim][::-1]))
    return delimited(zip(*([name, *cells] for name, cells in written), strict=True)), change, victim, new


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
def test_a_declared_table(declared, tmp_path, caplog):
    # The made-up cells fit their own fields, and not the rules that span several.
    table = replace(declared, key=(), check=None, restate=None, rules=())
    fields = {each.name: each for each in table.fields}
    columns = {each.name: cells_of(each, at) for at, each in enumerate(table.fields)}
    clean = plain_rows(
        read_table(write(tmp_path, delimited([columns, *zip(*columns.values(), strict=True)])), table)
    )
    draw = random.Random(table.name)
    for _ in range(ROUNDS):
        text, change, victim, header = changed(columns, draw, lambda name: fields[name].aliases)
        caplog.clear()
        try:
            rows = plain_rows(read_table(write(tmp_path, text), table))
        except InputRefused as refusal:
            assert change not in ("keep", "add"), text
            assert victim in {fault.field for fault in refusal.faults}, text
            continue
        assert change != "double" and (change != "scale" or isinstance(columns[victim][0], str)), text
        if rows != clean:  # an optional field is then empty, and nothing else has moved
            at = table.names.index(victim)
            is_idle = fields[victim].over_time == "unread"  # no result depends on it
            assert change == "drop" or (change == "misname" and is_idle and header[:40] in caplog.text), text
            assert not fields[victim].required and len({row[at] for row in rows}) == 1, text
            assert [row[:at] + row[at + 1 :] for row in rows] == [row[:at] + row[at + 1 :] for row in clean]


@pytest.mark.parametrize(
    ("header", "field"),
    [("is_investor", "investor"), ("Loan Coverage Pct", "loan_coverage"), ("margin_x", "margin"),
     ("loan_coverge", "loan_coverage"), ("investor_name", None), ("fico_band", None), ("dti_orig", None)],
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
    for _ in range(10 * ROUNDS):
        text, change, victim, _ = changed(columns, draw, lambda name: ())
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
    "own rates": (rates, {"month": DATES, "cmt_10y": [4.5, 4.6, 4.7], "prime": [7.5, 7.6, 7.7]}),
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
def test_rates_and_indexes(layout, tmp_path, caplog):
    read, columns = MARKET[layout]
    clean = read(write(tmp_path, delimited([columns, *zip(*columns.values(), strict=True)])))
    draw = random.Random(layout)
    for _ in range(10 * ROUNDS):
        text, change, victim, header = changed(columns, draw, lambda name: ())
        caplog.clear()
        try:
            found = read(write(tmp_path, text))
        except ProcessError as refusal:
            assert change != "keep", text
            names = (victim, header, ROLES.get(victim, victim))
            assert any(name.lower() in str(refusal).lower() for name in names), f"{text}{refusal}"
            continue
        if found != clean:  # one series is gone
            assert len(found) == len(clean) - 1 and all(clean[name] == found[name] for name in found), text
            assert change == "drop" or header in caplog.text, text
