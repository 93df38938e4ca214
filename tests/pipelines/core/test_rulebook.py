import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.rulebook import as_recorded, load_rule, read_parameters, recorded_rule, rule_with


def overrides(tmp_path, text, encoding="utf-8"):
    file = tmp_path / "overrides.toml"
    file.write_text(text, encoding=encoding)
    return file


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_overrides_replace_a_number_or_part_of_a_table(encoding, tmp_path):
    text = "# § 3.3\r\n[interest_rates]\r\nshock = 0.03\r\nup_limit = 1.75\r\n"
    text += "[haircuts]\r\nnon_derivative.AA = 0.2\r\n"
    rule = load_rule(overrides(tmp_path, text, encoding))
    assert rule.number("interest_rates.shock") == 0.03
    assert rule.table("haircuts.non_derivative") == {
        "AAA": 0.035,
        "AA": 0.2,
        "A": 0.14,
        "BBB": 0.28,
        "UNRATED": 1,
    }
    assert set(rule.overrides) == {"interest_rates.shock", "haircuts.non_derivative"}


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("shok = 0.03", "did you mean interest_rates.shock"),
        ("shock = 6", "between 0 and 0.5"),
        ("shock = nan", "between 0 and 0.5"),
        ("shock = 'big'", "form of the rule's own value"),
        ("transition_months = 1.5", "whole months"),
        ("spread_bases.prime = 'gold'", "must be among"),
        ("shock == 1", "not valid TOML"),
    ],
)
def test_a_bad_override_is_refused_by_line(line, cause, tmp_path):
    with pytest.raises(InputRefused, match=cause) as refusal:
        load_rule(overrides(tmp_path, f"[interest_rates]\n{line}\n"))
    assert "overrides.toml" in str(refusal.value) and "line 2" in str(refusal.value)


def test_a_number_without_a_citation_does_not_load(tmp_path):
    file = overrides(tmp_path, "[rate]\ndescription = 'x'\nvalue = 1\nrange = [0, 2]\n")
    with pytest.raises(ValueError, match="needs a citation"):
        list(read_parameters(file))


def test_the_command_lists_parameters_with_citations(rbc):
    listed = rbc("parameters", "down_ratios").out
    assert "0.68271" in listed and "Table 3-26" in listed and "haircuts" not in listed


def test_a_result_of_release_1_keeps_the_pool_classes_that_it_overrode():
    tops = [0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 1.0]
    changed = {"loan_classes.original_ltv": tops}
    stored = recorded_rule({"rule": changed, "overrides": changed})
    assert stored.values["mortgage_pools.ltv_class_tops"] == tops
    today = recorded_rule(as_recorded(rule_with(changed)))
    assert today.values["mortgage_pools.ltv_class_tops"][0] == 0.6
