"""A misspelt field or parameter fails `make lint`: mypy is run once, on the engine and on planted slips."""

import os
from typing import Annotated, get_args

import numpy as np
import pytest
from mypy import build
from mypy.find_sources import create_source_list
from mypy.modulefinder import BuildSource
from mypy.nodes import MemberExpr
from mypy.options import Options
from mypy.server.subexpr import get_subexpressions
from mypy.types import AnyType, get_proper_type

from pipelines.core.parameters import parameters
from stress import warm_up  # noqa: F401 (it imports every kind of record)
from stress.parameter_names import ParameterName
from stress.records import Bool, Float, Int8Array, Record
from tests.conftest import ROOT

PREAMBLE = """\
from stress.nonmortgage.book import Leg, Terms
from stress.nonmortgage.state import Workspace
from stress.rule import Rule
from stress.securities.book import Deals, Holding, Pool
from stress.whole_loans.amortization import is_balloon
from stress.whole_loans.book import LoanBook, LoanGroup
from stress.whole_loans.group import Workings
from stress.whole_loans.logit_terms import AGE, Term
group: LoanGroup; book: LoanBook; workings: Workings; terms: Terms; work: Workspace; deals: Deals; rule: Rule
"""
# A line, a part of it, and the slip that replaces that part.
SLIPS = [
    ("group.investor_fraction + 1", "investor", "investr"),
    ("group.investor_fraction = 1.0", "investor", "investr"),
    ("group.age = 1", "1", "1.5"),
    ("workings.schedule.upb[0] = 1.0", "upb", "ubp"),
    ("terms.legs[1:][0].coupon", "coupon", "cupon"),
    ("[period.rate for period in work.periods[0, :2]]", ".rate", ".rat"),
    ("deals.classes[0][0].priority", "priority", "priorty"),
    ("book.groups[LoanGroup.upb].sum()", "upb", "ubp"),
    ("book.groups[LoanGroup.upb].sum()", "LoanGroup.upb", "'ubp'"),
    ("book.groups[LoanGroup.index] = 1", "LoanGroup", "Leg"),
    ("book.groups[book.groups[LoanGroup.sold]].copy()[0].margin", "margin", "margn"),
    ("Pool(pass_through_rate=0.05, net_margin=0.0, ginnie_mae=True)", "net_margin", "net_margn"),
    ("Pool(pass_through_rate=0.05, net_margin=0.0, ginnie_mae=True)", "net_margin=0.0,", ""),
    ("is_balloon(LoanGroup.blank())", "LoanGroup", "Holding"),
    ("rule.number('income_taxes.rate')", "rate", "rat"),
    ("rule.integer('nonmortgage.short_term_months')", "months", "month"),
    ("rule.flag('nonmortgage.net_swaps')", "swaps", "swap"),
    ("rule.array('commitment_deliveries.up')", ".up", ".upp"),
    ("rule.table('haircuts.non_derivative')", "'haircuts.non_derivative'", "f'haircuts.{rule.text}'"),
    ("rule.values['income_taxes.rate']", "rate", "rat"),
    ("Term('single_family_coefficients.age', 'Aq', AGE)", ".age", ".ages"),
]
LINES = [each for line, right, wrong in SLIPS for each in (line, line.replace(right, wrong))]


@pytest.fixture(scope="module")
def checked():
    options = Options()
    options.export_types = options.preserve_asts = options.ignore_missing_imports = True
    options.incremental, options.cache_dir = False, os.devnull
    options.per_module_options = {"numba.*": {"follow_imports": "skip", "follow_imports_for_stubs": True}}
    planted = BuildSource("planted.py", "planted", PREAMBLE + "\n".join(LINES))
    return build.build([*create_source_list([str(ROOT / "stress")], options), planted], options)


def test_mypy_refuses_each_slip_and_passes_the_line_without_it(checked):
    numbers = {int(error.split(":")[1]) for error in checked.errors if error.startswith("planted.py")}
    assert [LINES[number - 1 - PREAMBLE.count("\n")] for number in sorted(numbers)] == LINES[1::2]


def kinds_under(base):
    return [kind for each in base.__subclasses__() for kind in (each, *kinds_under(each))]


def test_the_engine_reads_no_field_from_a_value_of_unknown_type(checked):
    """There mypy would pass any spelling. The docstring of `Records` says how to give the value its type."""
    fields = {name for kind in kinds_under(Record) for name in kind.columns()}
    assert "investor_fraction" in fields
    engine = [state.tree for name, state in checked.graph.items() if name.startswith("stress.")]
    unchecked = [
        f"{tree.path}:{node.line} .{node.name}"
        for tree in engine
        for node in get_subexpressions(tree)
        if isinstance(node, MemberExpr)
        and node.name in fields
        and isinstance(get_proper_type(checked.types.get(node.expr)), AnyType)
    ]
    assert unchecked == []


def test_no_field_is_hidden_by_an_attribute_of_numpy_or_of_the_base_class():
    taken = {*dir(np.record), *dir(Record)}
    assert [name for kind in kinds_under(Record) for name in kind.columns() if name in taken] == []


def test_a_class_gives_its_layout_after_that_of_its_base():
    class Base(Record):
        held: Bool

    class Whole(Base):
        rate: Float
        marks: Annotated[Int8Array, 2, 3]

    expected = np.dtype([("held", "?"), ("rate", "f8"), ("marks", "i1", (2, 3))], align=True)
    assert Whole.dtype.descr == expected.descr
    made = Whole(held=True, rate=0.5, marks=np.ones((2, 3)))
    assert (made.held, made.rate, made.marks.sum()) == (True, 0.5, 6)
    assert Whole.zeros(2)[Whole.rate].tolist() == [0, 0]


def test_the_names_that_mypy_knows_are_those_of_the_rules_files():
    assert sorted(get_args(ParameterName)) == sorted(parameters()), "mend stress/parameter_names.py"
