"""`rbc benchmark` and `rbc sample-histories`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import OutOption, OverridesOption, Panel, ReadAsOption
from pipelines.studies.benchmark.settings import MOST_RANKED, Settings

app = typer.Typer()


@app.command("benchmark", rich_help_panel=Panel.JOBS)
def find_benchmark(
    population: Annotated[
        Path, typer.Option(metavar="FILE", help="state, year, population; or the Census Bureau's file.")
    ],
    out: OutOption,
    loans: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Loan histories. May repeat.")
    ] = None,
    cohorts: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Amounts by Enterprise, state and year. May repeat."),
    ] = None,
    population_year: Annotated[
        int, typer.Option(metavar="YEAR", help="Whose populations decide the 5%.")
    ] = Settings.population_year,
    top: Annotated[
        int, typer.Option(min=1, max=MOST_RANKED, metavar="N", help="How many candidates to rank.")
    ] = Settings.top,
    time_limit: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="Then report the best found and the proven gap.")
    ] = Settings.time_limit,
    overrides: OverridesOption = None,
    read_as: ReadAsOption = None,
) -> None:
    """Find the contiguous states and origination years with the highest mortgage loss rate."""
    if bool(loans) == bool(cohorts):
        raise typer.BadParameter("give one of the two", param_hint="--loans or --cohorts")

    from pipelines.core.inbox import is_generated
    from pipelines.core.output import files_named, result_folder
    from pipelines.core.readers.options import ReadOptions
    from pipelines.core.rulebook import load_rule
    from pipelines.studies.benchmark.experience import Sources
    from pipelines.studies.benchmark.report import LTV_FILE, REPORT_FILE, write_study
    from pipelines.studies.benchmark.study import run_study

    sources = Sources(population, loans or (), cohorts or (), ReadOptions.from_words(read_as))
    study = run_study(sources, Settings(population_year, top, time_limit), load_rule(overrides))
    # Not cohorts.csv, which may be this run's input.
    with result_folder(out, files_named(out, LTV_FILE, "loan_counts.csv")) as folder:
        write_study(study, folder, generated=is_generated([population, *sources.loans, *sources.cohorts]))
    typer.echo("\n".join([*study.sentences(), f"Wrote {out / 'candidates.csv'} and {REPORT_FILE}"]))


@app.command("sample-histories", rich_help_panel=Panel.DATA)
def sample_histories(
    out: OutOption,
    loans: Annotated[int, typer.Option(min=1000, metavar="N", help="How many loans.")] = 500_000,
    states: Annotated[
        str, typer.Option(metavar="CODES", help='The region to plant; "none" for noise alone.')
    ] = "AZ CO NM NV OR UT",
    first_year: Annotated[int, typer.Option(metavar="YEAR", help="Its first origination year.")] = 1986,
    last_year: Annotated[int, typer.Option(metavar="YEAR", help="Its last.")] = 1987,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same files.")] = 1996,
) -> None:
    """Generate national loan histories for `rbc benchmark`, with high losses planted in one region."""
    from pipelines.studies.benchmark.sample import LOANS_FILE, POPULATION_FILE, Region, write_histories

    codes = tuple(states.upper().replace(",", " ").split())
    write_histories(out, loans, seed, None if codes == ("NONE",) else Region(codes, first_year, last_year))
    typer.echo(f"Wrote generated data to {out / LOANS_FILE} and {POPULATION_FILE}")
