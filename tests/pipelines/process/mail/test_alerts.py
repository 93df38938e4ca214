import pytest

from pipelines.core.errors import Fault, InputRefused, MissingInput
from pipelines.process.mail.alerts import task_failed


@pytest.mark.parametrize(
    "error",
    [InputRefused(Fault("loans.txt", "is not a date", 3, "date", "LOAN-77")), ValueError("in row LOAN-77")],
)
def test_a_failure_mail_does_not_quote_a_record(error):
    assert "LOAN-77" not in repr(task_failed("a task", "try 1", error, None))


def test_a_failure_mail_gives_our_own_reason():
    assert "no report" in task_failed("a task", "try 1", MissingInput("no report"), None).paragraphs
