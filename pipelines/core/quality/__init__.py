"""Data-quality checks: Great Expectations judges, and its verdict is the gate."""

from pipelines.core.quality.judge import CheckCrashed, judge, preload
from pipelines.core.quality.verdict import Finding, Verdict, read_findings

__all__ = ["CheckCrashed", "Finding", "Verdict", "judge", "preload", "read_findings"]
