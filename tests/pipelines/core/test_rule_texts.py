import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.parameters import fixed_value, parameters, read_parameters
from pipelines.core.quarter import Quarter
from pipelines.core.rule_texts import chosen_text, text_label, texts
from pipelines.core.rulebook import amended, as_recorded, recorded_rule, rule_with, text_summary
from pipelines.core.settings import load_settings

FLOOR, CANCELS = "loan_losses.floor_single_family_severity", "loan_losses.cancel_government_insurance"


@pytest.mark.parametrize(
    ("quarter", "text"),
    [("2002Q4", "2003"), ("2006Q3", "2003"), ("2006Q4", "2006"), ("2008Q1", "2006"), ("2008Q2", "2008")],
)
def test_in_force_goes_by_the_quarters_last_day(quarter, text):
    assert chosen_text("in-force", Quarter.parse(quarter)) == text
    assert chosen_text(None, Quarter.parse(quarter)) == "2003"


def test_only_the_2008_text_changes_a_number_and_that_is_no_override(rule):
    later = rule_with({}, text="2008")
    assert rule_with({}, text="2006").values == rule.values
    changed = {name: value for name, value in later.values.items() if value != rule.values[name]}
    assert changed == {FLOOR: True, CANCELS: False} and not later.overrides


def test_an_override_is_what_differs_from_the_chosen_text():
    assert rule_with({FLOOR: True}).overrides == {FLOOR: True}
    assert rule_with({FLOOR: True}, text="2008").overrides == {}
    moved = amended(rule_with({FLOOR: True, "interest_rates.shock": 0.03}), {}, text="2008")
    assert moved == rule_with({"interest_rates.shock": 0.03}, text="2008")


@pytest.mark.parametrize(
    ("text", "quarter", "label", "notes"),
    [
        ("2003", "2003Q2", "2003", []),
        ("2003", "2002Q4", "2003, not yet in force", ["after 2002Q4"]),
        ("2003", "2020Q4", "2003, though the later text of 2008 was in force", ["73 FR 35893"]),
        ("2003", "2024Q4", "2003, though the last text is that of 2008", ["The last text", "12 CFR 1240"]),
        ("2008", "2021Q1", "2008, in part inferred", ["No text was in force", "Inferred", "Inferred"]),
        ("2006", "2008Q2", "2006, though the later text of 2008 was in force", ["A later", "unconfirmed"]),
        ("2008", "2008Q3", "2008, in part inferred", ["Inferred", "Inferred"]),
        ("2008", "2006Q4", "2008, not yet in force, in part inferred", ["after", "Inferred", "Inferred"]),
    ],
)
def test_a_result_says_how_its_text_stood_in_its_quarter(text, quarter, label, notes):
    summary = text_summary(rule_with({}, text=text), Quarter.parse(quarter))
    assert text_label(summary | {"quarter": quarter}) == label
    assert all(words in note for words, note in zip(notes, summary["rule_notes"], strict=True))


def test_a_text_is_marked_inferred_exactly_if_one_of_its_values_is():
    for text in texts().values():
        changes = [change for each in parameters().values() if (change := each.change_under(text))]
        assert text.inferred == any(change.inferred for change in changes)


def test_a_record_that_lacks_a_parameter_or_a_row_of_a_table_takes_the_rules_own():
    rule = rule_with({"haircuts.non_derivative": {"AA": 0.2}})
    recorded = as_recorded(rule)
    del recorded["text"], recorded["rule"][FLOOR]
    recorded["rule"]["haircuts.non_derivative"] = recorded["overrides"]["haircuts.non_derivative"] = {
        "AA": 0.2
    }
    assert recorded_rule(recorded) == rule


@pytest.mark.parametrize("days", [["2008-06-25"], ["2003-03-17", "2007-01-01"]])
def test_values_must_be_dated_as_the_texts_are(days, tmp_path):
    lines = ["citation = 'x'", "[rate]", "description = 'x'", *(f"values.{day}.value = true" for day in days)]
    (tmp_path / "a.toml").write_text("\n".join(lines))
    with pytest.raises(ValueError, match="must be dated"):
        list(read_parameters(tmp_path / "a.toml"))


def test_a_deadline_cannot_be_overridden_and_a_number_that_can_is_not_read_as_fixed():
    with pytest.raises(InputRefused, match="cannot be overridden"):
        rule_with({"deadlines.rbc_report_days": 45})
    with pytest.raises(ValueError, match="can differ between runs"):
        fixed_value("interest_rates.shock")


def test_the_setting_takes_a_bare_year_and_refuses_another(tmp_path):
    (tmp_path / "settings.toml").write_text("rule = 2008\n")
    assert load_settings(tmp_path).rule == "2008"
    (tmp_path / "settings.toml").write_text("\nrule = 2005\n")
    with pytest.raises(InputRefused, match=r"line 2.*2003, 2006, 2008, in-force"):
        load_settings(tmp_path)


def test_the_command_lists_dated_values_and_what_is_inferred(rbc):
    listed = rbc("parameters", "floor_single").out
    assert "= False" in listed and "= True from 2008-06-25" in listed and "Inferred" in listed
