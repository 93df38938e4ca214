"""The few kinds of task that the DAGs are made of.

A step is named as text, `"loan_size.average"` for `pipelines.process.loan_size.average`, so
that parsing a DAG imports none of them. Tasks hand each other references to stored versions.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta
from inspect import signature
from pkgutil import resolve_name
from typing import Any

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import BaseOperator, BaseSensorOperator, Context, Param, PokeReturnValue
from airflow.sdk.exceptions import AirflowFailException, AirflowSkipException

from pipelines.airflow.assets import describe_events
from pipelines.airflow.context import run_of
from pipelines.airflow.review_form import review_form
from pipelines.core.errors import ProcessError
from pipelines.core.settings import settings_without_faults
from pipelines.core.store import Version
from pipelines.process import review
from pipelines.process.run import NotYet, Run

APPROVE, REJECT = "Approve", "Reject"


class Rejected(AirflowFailException):
    """A reviewer said no. That has its own mail."""


class Step(BaseOperator):
    """Calls `step(run, **given)`, where `given` holds the results of earlier tasks."""

    template_fields = ("given",)

    def __init__(self, *, step: str, given: Mapping[str, Any] | None = None, **options: Any) -> None:
        super().__init__(**options)
        self.step = step
        self.given = given

    def execute(self, context: Context) -> Any:
        with _no_retry_for_process_errors():
            return _call(self.step, run_of(context), self.given or {}, context)


class WaitFor(BaseSensorOperator):
    """Calls `step(run, **given)` until it stops raising `NotYet`, and holds no worker in between."""

    template_fields = ("given",)

    def __init__(
        self,
        *,
        step: str,
        enterprise: str | None = None,
        given: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        waiting = settings_without_faults().waiting
        patience = timedelta(days=waiting.patience_days)
        super().__init__(mode="reschedule", poke_interval=waiting.poll_seconds, timeout=patience, **options)
        self.step = step
        self.enterprise = enterprise
        self.given = given

    def poke(self, context: Context) -> PokeReturnValue:
        with _no_retry_for_process_errors():
            run = run_of(context, self.enterprise)
            try:
                return PokeReturnValue(True, _call(self.step, run, self.given or {}, context))
            except NotYet as reason:
                # Nothing more is coming for a past quarter.
                if run.kind == "backfill" or not self.timeout:
                    raise
                self.log.info("Waiting: %s", reason)
                return PokeReturnValue(False)


class Review(HITLOperator):
    """Shows a version's anomalies to the reviewers and stores their answer. A rejection fails the task."""

    template_fields = ("version",)

    def __init__(self, *, version: Any, **options: Any) -> None:
        reason = Param("", type="string", title="Reason", description="Stored with your name and the time.")
        # Airflow passes the DAG's own fields as `params`; the reviewer's form has only this one.
        options["params"] = {"reason": reason}
        super().__init__(subject="Review", options=[APPROVE, REJECT], **options)
        self.version = version

    def execute(self, context: Context) -> None:
        with _no_retry_for_process_errors():
            run = run_of(context)
            version = run.store.resolve(_unless_given_up(self.version))
            if review.approve_if_authorized(run, version):
                return
            sheet = review.ask(run, version, first_try=context["ti"].try_number <= 1)
        self.subject = sheet.title
        self.body = review_form(sheet)
        self.assigned_users = [
            {"id": name, "name": name} for name in review.reviewers_of(run.settings, version.key)
        ]
        super().execute(context)

    def execute_complete(self, context: Context, event: dict[str, Any]) -> None:
        answer = super().execute_complete(context, event)
        approved = answer["chosen_options"] == [APPROVE]
        user, reason = answer["responded_by_user"], answer["params_input"].get("reason", "").strip()
        if not reason:
            raise ValueError("The answer gave no reason. The task's next try asks again.")
        with _no_retry_for_process_errors():
            run = run_of(context)
            version = run.store.resolve(_unless_given_up(self.version))
            review.answer_form(
                run, version, approved=approved, reviewer=user["id"], reason=reason, at=answer["responded_at"]
            )
        if not approved:
            raise Rejected(f"{user['id']} rejected {version}: {reason}")


class StartStressTest(TriggerDagRunOperator):
    """One stress test for each accepted report: the run is named after it, so a second is skipped."""

    template_fields = (*TriggerDagRunOperator.template_fields, "report")

    def __init__(self, *, report: Any, **options: Any) -> None:
        super().__init__(
            trigger_dag_id="stress_test", logical_date=None, skip_when_already_exists=True, **options
        )
        self.report = report

    def execute(self, context: Context) -> None:
        quarter, enterprise, number = (
            _unless_given_up(self.report)[name] for name in ("quarter", "enterprise", "number")
        )
        self.trigger_run_id = f"{quarter}_{enterprise}_report_{number}"
        with _no_retry_for_process_errors():
            backfill = run_of(context).kind == "backfill"
        self.conf = {"quarter": quarter, "enterprise": enterprise, "report": number, "backfill": backfill}
        super().execute(context)


def resolve_step(name: str) -> Any:
    module, function = name.split(".")
    return resolve_name(f"pipelines.process.{module}:{function}")


def _unless_given_up(result: Any) -> Any:
    if result is None:
        raise AirflowSkipException("An earlier task was marked a success, and left no result.")
    return result


def _call(step: str, run: Run, given: Mapping[str, Any], context: Context) -> Any:
    function = resolve_step(step)
    for name, parameter in signature(function).parameters.items():
        if name in given and parameter.default is not None:  # a step that can do without a result says so
            _unless_given_up(given[name])
    arguments = {
        name: run.store.resolve(value) if isinstance(value, dict) and "digest" in value else value
        for name, value in given.items()
    }
    result = function(run, **arguments)
    if not isinstance(result, Version):
        return result
    describe_events(context, run.store, result)
    return result.reference


@contextmanager
def _no_retry_for_process_errors() -> Iterator[None]:
    """The same input would be refused again."""
    try:
        yield
    except ProcessError as error:
        raise AirflowFailException(str(error)) from error
