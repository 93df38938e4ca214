"""The search for a new benchmark loss experience (Appendix A 2.0)."""

from pipelines.core.errors import MissingInput
from pipelines.core.store import Version
from pipelines.process import intake
from pipelines.process.mail.intake import Filing
from pipelines.process.mail.message import STAFF, Message
from pipelines.process.run import Run
from pipelines.studies.benchmark import steps

_ATTACHED = ("benchmark.html", "candidates.csv")


def search(run: Run) -> Version:
    from pipelines.studies.benchmark.experience import Sources  # needs pandas, which parsing a DAG does not

    population, loans, cohorts = (
        run.inbox.benchmark_files(run.quarter, name) for name in ("population", "loan_histories", "cohorts")
    )
    if len(population) != 1 or bool(loans) == bool(cohorts):
        raise MissingInput(
            f"{run.inbox.root / str(run.quarter) / 'benchmark'}: must hold one population file, "
            "and either loan_histories or cohorts files"
        )
    return intake.receive_and_check(
        run,
        Filing("loss histories", run.quarter, loan_level=bool(loans)),
        lambda: steps.receive_experience(run.quarter, run.store, Sources(population[0], loans, cohorts)),
        lambda _: steps.benchmark_loss(run.quarter, run.store, run.form["population_year"], run.form["top"]),
        str(population[0].parent),
        [*population, *loans, *cohorts],
    )


def report(run: Run, study: Version) -> None:
    exceeds = study.details["exceeds_standing"]
    outcome = {True: "exceeded", False: "not exceeded", None: "not settled"}[exceeds]
    run.mail(
        Message(
            key=f"benchmark {study}",
            to=STAFF,
            subject=f"Benchmark loss experience {outcome}: {run.quarter}",
            tone="good" if exceeds is False else "attention",
            paragraphs=study.details["sentences"],
            attachments={name: study.file(name).read_bytes() for name in _ATTACHED},
            generated=study.details["generated"],
        )
    )
