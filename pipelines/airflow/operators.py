"""The few kinds of task that the DAGs are made of.

Each calls a function of `pipelines.process`. Tasks hand each other references to stored versions.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from inspect import signature
from pkgutil import resolve_name
from typing import Any, Concatenate, Generic, NoReturn, ParamSpec, Self, TypeVar

from airflow.providers.standard.operators.hitl import HITLOperator
from airflow.providers.standard.operators.trigger_dagrun import TriggerDagRunOperator
from airflow.sdk import BaseOperator, BaseOperatorLink, BaseSensorOperator, Context, Param, PokeReturnValue
from airflow.sdk.definitions.retry_policy import ExceptionRetryPolicy, RetryAction, RetryRule
from airflow.sdk.exceptions import AirflowFailException, AirflowRescheduleException, AirflowSkipException

from pipelines.airflow.assets import describe_events
from pipelines.airflow.context import quality_report_url, run_of
from pipelines.airflow.review_form import review_form
from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.settings import settings_without_faults
from pipelines.core.store import Key, Version
from pipelines.process import review
from pipelines.process.datasets import CAPITAL
from pipelines.process.failures import MAKES
from pipelines.process.intake import AwaitingCorrection
from pipelines.process.run import NotFiling, NotYet, Run

APPROVE, REJECT = "Approve", "Reject"
RETRIES_AFTER_A_CRASH = 2

Given = ParamSpec("Given")
Result = TypeVar("Result")


class Rejected(AirflowFailException):
    """A reviewer said no. That has its own mail."""


class Refused(SystemExit):
    """A filing failed its checks. It is an exit because Airflow logs a traceback for anything else."""


class RefusedUntilCorrected(Refused):
    """The task is tried again, with whatever the inbox then holds."""


class Step(BaseOperator, Generic[Given, Result]):
    """Calls `step(run, **given)`. If that raises `NotYet`, it gives up its worker and calls again later."""

    template_fields = ("given",)

    def __init__(
        self,
        *,
        step: Callable[Concatenate[Run, Given], Result],
        enterprise: str | None = None,
        given: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.step = resolve_step(step) if isinstance(step, str) else step
        self.enterprise = enterprise
        self.given = given

    def taking(self, *args: Given.args, **given: Given.kwargs) -> Self:
        """Hand the step the `result` of earlier tasks. Unlike `given`, this is checked by mypy."""
        _run, *arguments = signature(self.step).bind(None, *args, **given).arguments.items()
        self.given = dict(arguments)
        return self

    @property
    def result(self) -> Result:
        """Stands for what the step will return."""
        return self.output

    def execute(self, context: Context) -> Any:
        with _no_retry_for_process_errors():
            return self.call(context)

    def call(self, context: Context) -> Any:
        run = run_of(context, self.enterprise)
        try:
            return self.call_step(run, context)
        except NotYet as reason:
            waiting, now = run.settings.waiting, datetime.now(UTC)
            waited = now - (context["ti"].get_first_reschedule_date(context) or now)
            if not _worth_waiting(run) or waited > timedelta(days=waiting.patience_days):
                raise
            self.log.info("Waiting: %s", reason)
            raise AirflowRescheduleException(now + timedelta(seconds=waiting.poll_seconds)) from None

    def call_step(self, run: Run, context: Context) -> Any:
        return _call(self.step, run, self.given or {}, context)


class QualityReportLink(BaseOperatorLink):
    name = "Data-quality report"

    def get_link(self, operator: "FilingStep", *, ti_key: object) -> str:
        return operator.report_url


class FilingStep(Step[Given, Result]):
    """A step that may refuse a filing. Then it logs the findings, links to their page, and fails.

    In a scheduled run it is retried until corrected files come, so it counts its crashes for itself.
    """

    operator_extra_links = (QualityReportLink(),)
    report_url = ""

    def __init__(self, *, step: Callable[Concatenate[Run, Given], Result], **options: Any) -> None:
        waiting = settings_without_faults().waiting
        poll = timedelta(seconds=waiting.poll_seconds)
        options["retries"] = RETRIES_AFTER_A_CRASH + timedelta(days=waiting.patience_days) // poll
        rules = [RetryRule(RefusedUntilCorrected, retry_delay=poll), RetryRule(Refused, RetryAction.FAIL)]
        super().__init__(step=step, retry_policy=ExceptionRetryPolicy(rules), **options)

    def execute(self, context: Context) -> Any:
        with _failing_if_it_keeps_crashing(context), _no_retry_for_process_errors():
            return self.call(context)

    def call_step(self, run: Run, context: Context) -> Any:
        # What an earlier task received may have been corrected since.
        first_look = context["ti"].try_number <= 1 and not context["task_reschedule_count"]
        try:
            return _call(self.step, run, self.given or {} if first_look else {}, context)
        except AwaitingCorrection as waiting:
            self._refuse(waiting.refusal, for_now=_worth_waiting(run))
        except InputRefused as refusal:
            self._refuse(refusal, for_now=False)

    def _refuse(self, refusal: InputRefused, *, for_now: bool) -> NoReturn:
        self.log.error("Refused. Faults found: %s", f"{refusal.total:,}")
        for line in str(refusal).splitlines():
            self.log.error("%s", line)
        if refusal.record:
            self.report_url = quality_report_url(refusal.record)
            self.log.info("Data-quality report: %s", self.report_url)
        then = "This task is retried, and takes them by itself" if for_now else "Then clear this task"
        self.log.info("Put corrected files in the inbox. %s.", then)
        raise (RefusedUntilCorrected if for_now else Refused)(1) from refusal


class WaitFor(BaseSensorOperator):
    """Waits until `step(run, **given)` stops raising `NotYet`, and holds no worker in between."""

    template_fields = ("given",)

    def __init__(
        self,
        *,
        step: Callable[[Run], object],
        enterprise: str | None = None,
        given: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> None:
        waiting = settings_without_faults().waiting
        patience = timedelta(days=waiting.patience_days)
        super().__init__(mode="reschedule", poke_interval=waiting.poll_seconds, timeout=patience, **options)
        self.step = resolve_step(step) if isinstance(step, str) else step
        self.enterprise = enterprise
        self.given = given

    def poke(self, context: Context) -> PokeReturnValue:
        with _no_retry_for_process_errors():
            run = run_of(context, self.enterprise)
            try:
                return PokeReturnValue(True, _call(self.step, run, self.given or {}, context))
            except NotFiling as reason:
                raise AirflowSkipException(str(reason)) from None
            except NotYet as reason:
                if not _worth_waiting(run):
                    raise
                self.log.info("Waiting: %s", reason)
                return PokeReturnValue(False)


class Review(HITLOperator):
    """Shows a version's anomalies to the reviewers and stores their answer. A rejection fails the task."""

    template_fields = ("version",)

    def __init__(self, *, version: Version, **options: Any) -> None:
        reason = Param("", type="string", title="Reason", description="Stored with your name and the time.")
        # Airflow passes the DAG's own fields as `params`; the reviewer's form has only this one.
        options["params"] = {"reason": reason}
        super().__init__(subject="Review", options=[APPROVE, REJECT], **options)
        self.version = version

    def execute(self, context: Context) -> None:
        with _no_retry_for_process_errors():
            run = run_of(context)
            version = self._own_version(run)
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
            version = self._own_version(run)
            # An auth manager that is not in `access` assigns a review by the user's id.
            name = user["name" if user["name"] in review.reviewers_of(run.settings, version.key) else "id"]
            review.answer_form(
                run, version, approved=approved, reviewer=name, reason=reason, at=answer["responded_at"]
            )
        if not approved:
            raise Rejected(f"{name} rejected {version}: {reason}")

    def _own_version(self, run: Run) -> Version:
        """An XCom can be edited, and the note of what a form showed is kept for each key."""
        version, dataset = run.store.resolve(_skip_if_missing(self.version)), MAKES.get(self.dag_id)
        if dataset:
            own: Key = Key(dataset, run.quarter, run.enterprise if dataset == CAPITAL.name else None)
            if version.key != own:
                raise ProcessError(f"This run is for {own}, and its review was handed {version}.")
        return version


class StartStressTest(TriggerDagRunOperator):
    """One stress test for each accepted report: the run is named after it, so a second is skipped."""

    template_fields = (*TriggerDagRunOperator.template_fields, "report")

    def __init__(self, *, report: Version, **options: Any) -> None:
        super().__init__(
            trigger_dag_id="stress_test", logical_date=None, skip_when_already_exists=True, **options
        )
        self.report = report

    def execute(self, context: Context) -> None:
        quarter, enterprise, number = (
            _skip_if_missing(self.report)[name] for name in ("quarter", "enterprise", "number")
        )
        self.trigger_run_id = f"{quarter}_{enterprise}_report_{number}"
        with _no_retry_for_process_errors():
            backfill = run_of(context).kind == "backfill"
        self.conf = {"quarter": quarter, "enterprise": enterprise, "report": number, "backfill": backfill}
        super().execute(context)


def resolve_step(name: str) -> Any:
    """For DAGs written against release 1.0, which named a step as text."""
    warnings.warn(f"Give the function itself, not its name {name!r}", DeprecationWarning, stacklevel=2)
    module, function = name.split(".")
    return resolve_name(f"pipelines.process.{module}:{function}")


def _skip_if_missing(result: Any) -> Any:
    if result is None:
        raise AirflowSkipException("An earlier task was marked a success, and left no result.")
    return result


def _worth_waiting(run: Run) -> bool:
    """Nothing more is coming for a past quarter."""
    return run.kind != "backfill" and run.settings.waiting.patience_days > 0


def _call(step: Callable[..., object], run: Run, given: Mapping[str, Any], context: Context) -> Any:
    for name, parameter in signature(step).parameters.items():
        if name in given and parameter.default is not None:  # a step that can do without a result says so
            _skip_if_missing(given[name])
    arguments = {
        name: run.store.resolve(value) if isinstance(value, dict) and "digest" in value else value
        for name, value in given.items()
    }
    result = step(run, **arguments)
    if not isinstance(result, Version):
        return result
    describe_events(context, run.store, result)
    return result.reference


@contextmanager
def _failing_if_it_keeps_crashing(context: Context) -> Iterator[None]:
    """Each try counts as a crash until it ends on purpose, because one that is killed can record nothing."""
    state, key = context["task_state_store"], "crashes"
    if (crashes := state.get(key, 0)) > RETRIES_AFTER_A_CRASH:
        state.delete(key)
        cause = f"It crashed or was killed, as by a lack of memory, {crashes} times. See those tries' logs."
        raise AirflowFailException(cause) from ProcessError(cause)
    state.set(key, crashes + 1)
    try:
        yield
    except (Refused, AirflowFailException, AirflowRescheduleException, AirflowSkipException):
        state.delete(key)
        raise
    state.delete(key)


@contextmanager
def _no_retry_for_process_errors() -> Iterator[None]:
    """The same input would be refused again."""
    try:
        yield
    except ProcessError as error:
        raise AirflowFailException(str(error)) from error
