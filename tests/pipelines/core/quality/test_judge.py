import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality import CheckCrashed, Verdict, judge


def table(shares=(0.5, 0.5), aoltv=(0.6, 0.8)):
    return pd.DataFrame({"share_of_filed_upb": shares, "aoltv": aoltv, "loan_groups": 1}).assign(
        source_file="/somewhere/aoltv.csv", source_line=range(2, len(shares) + 2)
    )


def test_sound_data_has_no_findings():
    verdict = judge("aoltv", table())
    assert verdict.findings == () and verdict.validations[0]["statistics"]["successful_expectations"] == 3


def test_an_advisory_rule_names_the_row_and_lets_it_pass(caplog):
    [finding] = judge("aoltv", table(aoltv=(0.6, 8.0)), "FNM").enforce().findings
    assert (finding.rule, finding.file, finding.line, finding.value) == ("404-02", "aoltv.csv", 3, "8")
    assert "aoltv.csv, line 3, field aoltv" in caplog.text


def test_a_blocking_rule_refuses():
    with pytest.raises(InputRefused, match=r"share_of_filed_upb: 0\.9.*404-01"):
        judge("aoltv", table(shares=(0.5, 0.4)), file="aoltv.csv").enforce()


def test_rows_past_the_first_twenty_are_counted():
    findings = judge("aoltv", table([1 / 30] * 30, [9.0] * 30)).findings
    assert len(findings) == 20 and "30 rows" in findings[0].message


def test_a_crashed_check_is_not_a_finding():
    with pytest.raises(CheckCrashed, match="404-02"):
        judge("aoltv", table().drop(columns="aoltv"))


def test_a_saved_verdict_reads_back(tmp_path):
    verdict = judge("aoltv", table((0.5, 0.4), (0.6, 8.0)), "FNM")
    verdict.save(tmp_path)
    assert Verdict.load(tmp_path) == verdict
