"""Every refusal has an id; every id is listed once, is on docs/rules.md, and has a test that breaks it."""

import ast
from collections import Counter

from pipelines.cli.rules import all_rules, rules_page
from pipelines.core.quality.rules import counted_rules
from tests.conftest import ROOT
from tests.rule_coverage import CLAIMED

# The calls that make a fault, and the position at which each takes the id.
MAKERS = {"Fault": 5, "faults_where": 4, "refuse": 3, "needed": None}
REMARKS_ONLY = ROOT / "pipelines" / "core" / "readers" / "notices.py"
TREES = {file: ast.parse(file.read_text()) for file in (ROOT / "pipelines").rglob("*.py")}
NODES = [(file, node) for file, tree in TREES.items() for node in ast.walk(tree)]
IDS = {rule.id for rule in all_rules()}


def calls(*names):
    for file, node in NODES:
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and node.func.id in names:
            yield file, node


def given_id(call):
    """The expression for a call's id, or the sequence that is unpacked into it."""
    at = 0 if call.func.id == "Finding" else MAKERS[call.func.id]
    named = [each.value for each in call.keywords if each.arg in ("rule", None)]
    unpacked = [each for each in call.args[-1:] if isinstance(each, ast.Starred)]
    return next(iter(named + ([] if at is None else call.args[at : at + 1]) + unpacked), None)


def test_every_refusal_and_finding_has_a_listed_id():
    lacking = [
        f"{file.relative_to(ROOT)}:{call.lineno}"
        for file, call in calls("Finding", *MAKERS)
        if file != REMARKS_ONLY
        and ((rule := given_id(call)) is None or (isinstance(rule, ast.Constant) and rule.value not in IDS))
    ]
    assert lacking == [], "pass rule=, and list the id in include/counted_rules.toml"


def test_every_breach_that_is_yielded_has_a_listed_id():
    breaches = [
        each.value.elts
        for _, node in NODES
        if isinstance(node, ast.FunctionDef) and node.returns and "Breach" in ast.unparse(node.returns)
        for each in ast.walk(node)
        if isinstance(each, ast.Yield)
    ]
    assert breaches and all(len(each) == 4 and each[3].value in IDS for each in breaches)


def test_no_id_stands_for_two_rules():
    shared = [rule for rule, count in Counter(rule.id for rule in all_rules()).items() if count > 1]
    assert shared == []


def test_every_counted_rule_is_looked_for():
    named = {node.value for _, node in NODES if isinstance(node, ast.Constant)}
    queries = "".join(file.read_text() for file in ROOT.glob("sql/**/*.sql"))
    assert [rule.id for rule in counted_rules() if rule.id not in named and rule.id not in queries] == []


def test_every_rule_has_a_test_that_breaks_it():
    """tests/rule_coverage.py confirms each file's claim whenever the file is run."""
    assert [file for file in CLAIMED if not (ROOT / file).exists()] == []
    assert {rule for rules in CLAIMED.values() for rule in rules} == IDS, "see tests/rules_broken.toml"


def test_the_page_of_rules_is_current():
    assert (ROOT / "docs" / "rules.md").read_text() == rules_page(), (
        "run: python -m pipelines.cli.rules > docs/rules.md"
    )
