import pandas as pd
import pytest

from pipelines.core.errors import ProcessError
from pipelines.core.quality import library, passes
from pipelines.core.quality.judge import validate


def suite(most=1):
    expectation = {
        "type": "expect_column_values_to_be_between",
        "kwargs": {"column": "share", "max_value": most},
        "meta": {"rule": "made-up"},
    }
    return {"name": "shares", "expectations": [expectation]}


def shares(*values, **other):
    return pd.DataFrame({"share": values, **other})


@pytest.fixture
def runs(monkeypatch, tmp_path):
    """Each suite that reaches Great Expectations."""
    monkeypatch.setenv(passes.CHECK_CACHE, str(tmp_path))
    seen, run = [], library.run_suite
    monkeypatch.setattr(library, "run_suite", lambda *arguments: seen.append(arguments) or run(*arguments))
    return seen


def test_values_that_passed_are_not_judged_again_from_whatever_file(runs):
    first = validate(suite(), shares(0.5, source_file="a.csv"))
    assert validate(suite(), shares(0.5, source_file="b.csv")) == first
    assert first["success"] and len(runs) == 1


def test_a_pass_does_not_cover_other_values_or_another_rule(runs):
    assert validate(suite(), shares(1.0))["success"]
    assert not validate(suite(), shares(1.0 + 1e-15))["success"]
    assert not validate(suite(), shares(1.0, 2.0))["success"]
    assert not validate(suite(most=0.9), shares(1.0))["success"]


def test_a_failure_leaves_no_row_behind(runs, tmp_path):
    assert not validate(suite(), shares(7.0))["success"]
    assert not list(tmp_path.rglob("*.json"))


@pytest.mark.parametrize("content", ["", '{"key": ', "[]", '{"key": "another", "validation": {}}'])
def test_a_damaged_record_is_no_pass(runs, tmp_path, content):
    first = validate(suite(), shares(0.5))
    next(tmp_path.rglob("*.json")).write_text(content)
    assert validate(suite(), shares(0.5)) == first
    assert len(runs) == 2


@pytest.mark.parametrize("off", ["off", "OFF", "0", "false"])
def test_an_audit_and_the_switch_take_no_earlier_pass(runs, monkeypatch, off):
    validate(suite(), shares(0.5))
    with passes.judged_afresh():
        validate(suite(), shares(0.5))
    monkeypatch.setenv(passes.CHECK_CACHE, off)
    validate(suite(), shares(0.5))
    assert len(runs) == 3


def test_an_unwritable_folder_only_costs_time(runs, monkeypatch, tmp_path):
    (tmp_path / "file").touch()
    monkeypatch.setenv(passes.CHECK_CACHE, str(tmp_path / "file"))
    assert validate(suite(), shares(0.5))["success"]


def test_the_folder_does_not_grow_without_end(runs, monkeypatch, tmp_path):
    monkeypatch.setattr(passes, "_MOST_KEPT", 4)
    for tenths in range(7):
        validate(suite(), shares(tenths / 10))
    assert 0 < len(list(tmp_path.rglob("*.json"))) <= 4


def test_a_word_is_not_taken_for_a_folder(runs, monkeypatch):
    monkeypatch.setenv(passes.CHECK_CACHE, "disabled")
    with pytest.raises(ProcessError, match="write off, or the full path"):
        validate(suite(), shares(0.5))
