"""Every hour: warns of deadlines and changed filings, releases what is due, and delivers held mail.

**If deliver_mail fails** the SMTP server is down or refuses a message; the log says which. Nothing is
lost: the next run, or `rbc mail`, sends what waits in the home's `mail/outbox/`.
"""

from pipelines.airflow.operators import Step
from pipelines.airflow.wiring import process_dag
from pipelines.process import publication, watch

with process_dag("watch", __doc__, schedule="@hourly", max_active_runs=1, tags=["Operations"]) as dag:
    Step(task_id="warn_of_deadlines", step=watch.warn_of_deadlines)
    Step(task_id="notice_changes", step=watch.notice_changes)
    Step(task_id="release_due", step=publication.release_due)
    # A failure mail would only lengthen the queue.
    Step(task_id="deliver_mail", step=watch.deliver_mail, retries=0, on_failure_callback=None)
