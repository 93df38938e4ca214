import math
import re
from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.readers.reader import read_table
from pipelines.core.resources import resource
from pipelines.core.rulebook import rule_with
from pipelines.core.toml_file import read_toml
from pipelines.filings.rbc_report.loans.tables import CREDIT_ENHANCEMENTS, LOAN_GROUPS
from pipelines.studies.analysis.explanation import explain
from pipelines.studies.analysis.explanation_output import explanation_lines
from stress.whole_loans.projection import project_loans
from tests.pipelines.studies.analysis.edits import with_tables

FUNCTIONS = {"ln": math.log, "exp": math.exp, "sqrt": math.sqrt, "floor": math.floor, "N": NormalDist().cdf}
ABSENT = {"PDH_C1": 0, "PDH_C2": 0, "first_expiry_month": math.inf, "second_expiry_month": math.inf}


class Calculator:
    """Works a printed formula from nothing but the explanation's own inputs, constants and other lines."""

    def __init__(self, explanation):
        self.months = explanation.months.to_dict("records")
        rows = {"loan_groups": [], "credit_enhancements": [], "rate_history": []}
        for (table, _), values in explanation.inputs.groupby(["table", "source"], sort=False):
            used = values.modelled.where(values.modelled.notna(), values.value)
            rows[table].append(
                {f: {"Y": 1, "N": 0}.get(v, v) for f, v in zip(values.field, used, strict=True)}
            )
        (group,), self.combinations = rows["loan_groups"], rows["credit_enhancements"]
        constants = {
            row.name: {"true": 1, "false": 0}.get(row.value, row.value)
            for row in explanation.constants.itertuples()
        }
        flags = {"sold": group["portfolio"] == "sold", "adjustable": "index" in group}
        self.fixed = FUNCTIONS | ABSENT | constants | group | flags

    def work(self, formula, month, combination=None):
        quarter = (month + 2) // 3
        names = self.fixed | {"m": month, "q": quarter} | self.lines(month, combination)
        if combination:
            names |= {"loan_coverage": 0} | self.combinations[combination - 1]
        names |= {
            "at": lambda symbol, when: self.lines(when, combination)[symbol],
            "mean": lambda text: np.mean([self.work(text, 3 * quarter - back) for back in range(3)]),
            "total": lambda prefix: sum(
                v for name, v in self.months[month].items() if name.startswith(prefix)
            ),
            "sum_DCC": lambda text: sum(self.work(text, month, n + 1) for n in range(len(self.combinations))),
        }
        formula, _, definition = formula.partition(", where A = ")
        if definition:
            names["A"] = self.work(definition, month, combination)
        formula = re.sub(r"(\w+)\[m-1\]", r"at('\1', m - 1)", formula.replace("^", "**"))
        formula = re.sub(r"(\w+)\[3q-3\]", r"at('\1', 3 * q - 3)", formula)
        formula = re.sub(r"sum\((\w+)\*\)", r"total('\1')", formula)
        return eval(re.sub(r"(mean|sum_DCC)\((.*)\)", r"\1('\2')", formula), names)

    def lines(self, month, combination):
        lines, suffix = self.months[month], f"_DCC{combination}"
        return lines | {name.removesuffix(suffix): v for name, v in lines.items() if name.endswith(suffix)}


def test_every_printed_formula_gives_the_printed_figure(inputs, examples):
    """On the example groups, in every 23rd month of their lives."""
    tables = {t.name: read_table(examples / f"{t.name}.csv", t) for t in (LOAN_GROUPS, CREDIT_ENHANCEMENTS)}
    example, worked = with_tables(inputs, **tables), set()
    for number, position in enumerate(tables["loan_groups"].loan_group_id):
        explanation = explain(example, position, ("down", "up")[number % 2])
        calculator, paid = Calculator(explanation), explanation.months.SP.last_valid_index()
        for symbol, formula in explanation.symbols.formula.loc[lambda each: each != ""].items():
            combination = int(symbol.rpartition("_DCC")[2]) if "_DCC" in symbol else None
            for month in {*range(1, paid - paid % 3, 23), paid - paid % 3}:
                shown = explanation.months.at[month, symbol]
                found = calculator.work(formula, month, combination)
                assert found == pytest.approx(shown, rel=1e-9, abs=1e-6), (position, symbol, month)
            worked.add(formula)
    written = read_toml(resource("include", "formulas.toml"))
    assert worked == {formula for section in written.values() for formula in section.values()}


def test_the_severity_formula_shows_a_floor_where_there_is_one(inputs):
    groups = inputs.report.frames["loan_groups"].assign(house_price_growth=5.0)
    position = groups.query("business == 'single_family'").loan_group_id.iloc[0]
    rule = rule_with({"loan_losses.allow_gain_on_default": False})
    explanation = explain(replace(with_tables(inputs, loan_groups=groups), rule=rule), position, "down")
    assert Calculator(explanation).work(explanation.symbols.formula.LS, 1) == explanation.months.LS[1] == 0


@pytest.mark.parametrize(
    ("table", "key", "one_of_each", "symbol"),
    [
        ("loan_groups", "loan_group_id", "business", "CL"),
        ("commitments", "commitment_id", "product", "MDP"),
        ("single_class_mbs", "pool_number", "issuer", "TPR"),
        ("multi_class_mbs", "cusip", "kind", "TPR"),
        ("revenue_bonds", "cusip", "kind", "HctAmt"),
        ("instruments", "instrument_id", "instrument_type", "MACRU"),
    ],
)
def test_each_kind_of_position_is_explained_from_its_filed_row(inputs, table, key, one_of_each, symbol):
    for row in inputs.report.frames[table].drop_duplicates(one_of_each).to_dict("records"):
        explanation = explain(inputs, row[key], "up")
        text = "\n".join(explanation_lines(explanation, [0, 1, 120]))
        assert f"{table}.csv, line {row['source_line']}:" in text
        assert re.search(rf"^  {symbol}", text, re.MULTILINE)
        assert not re.search(r"\bnan\b|<NA>|np\.", text)
        assert explanation.months.shape == (121, len(explanation.symbols))


def test_the_groups_explained_add_up_to_the_result(inputs):
    groups = inputs.report.frames["loan_groups"].query("business == 'multifamily'").head(4)
    few = with_tables(
        inputs, loan_groups=groups, credit_enhancements=inputs.report.frames["credit_enhancements"][:0]
    )
    losses = sum(explain(few, position, "up").months.CL for position in groups.loan_group_id)

    book = project_loans(few.positions.loans, few.scenarios["up"], few.rule)
    assert losses.to_numpy() == pytest.approx(book.retained.credit_loss + book.sold.credit_loss)


def test_an_id_in_two_tables_needs_its_kind(inputs):
    groups, instrument = (
        inputs.report.frames["loan_groups"],
        inputs.report.frames["instruments"].instrument_id[0],
    )
    clash = with_tables(inputs, loan_groups=pd.concat([groups, groups[:1].assign(loan_group_id=instrument)]))
    with pytest.raises(ProcessError, match="--kind loan_group or instrument"):
        explain(clash, instrument, "down")
    assert "MIR" in explain(clash, instrument, "down", "loan_group").months


def test_files_and_the_stored_result_give_the_same_explanation(
    rbc, on_result, inputs, finished, tiny_inbox, tmp_path
):
    position = inputs.report.frames["loan_groups"].loan_group_id[0]
    files = ["--report", tiny_inbox / "2003Q2/FNM/rbc_report", "--market", tiny_inbox / "market"]
    from_files = rbc(
        "explain", "2003Q2", position, *files, "--aoltv", finished.out / "aoltv.csv", "--months", "1,12-13"
    )
    stored = on_result("explain", position, "--months", "1,12-13", "--out", tmp_path)

    assert stored.out.startswith(from_files.out)
    assert re.search(r"3\.6\.3\.3\.3 +month 1 +month 12 +month 13\n", from_files.out)
    months = pd.read_csv(tmp_path / "months.csv")
    assert (len(months), set(months.statutory)) == (121, {"Y"})


def test_overrides_are_marked(on_result, inputs, tmp_path):
    position = inputs.report.frames["loan_groups"].query("business == 'single_family'").loan_group_id.iloc[0]
    overrides = resource("include", "what_if", "lower_recovery.toml")
    done = on_result("explain", position, "--overrides", overrides, "--out", tmp_path)
    assert "NOT STATUTORY" in done.out and "recovery_rate=0.5(OVERRIDDEN)" in done.out
    assert {flag for file in tmp_path.iterdir() for flag in pd.read_csv(file).statutory} == {"N"}


def test_an_unknown_id_suggests_near_ones(on_result, inputs):
    known = inputs.report.frames["revenue_bonds"].cusip[0]
    done = on_result("explain", f"{known.lower()}x")
    assert done.code == 1 and f"Nearest: {known}" in done.err


@pytest.mark.parametrize(
    "arguments", [["--months", "121"], ["--months", "9-3"], ["--months", "may"], ["--report", "somewhere"]]
)
def test_wrong_usage(on_result, arguments):
    assert on_result("explain", "any", *arguments).code == 2


def test_a_month_without_deliveries_is_refused(on_result, inputs):
    done = on_result("explain", inputs.report.frames["commitments"].commitment_id[0], "--delivery-month", "5")
    assert done.code == 1 and "delivers only in months [1, 2, 3]" in done.err
