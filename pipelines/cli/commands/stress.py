"""`rbc stress`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import (
    MarketOption,
    OptionalAoltvOption,
    OutOption,
    OverridesOption,
    Panel,
    QuarterArgument,
    ReadAsOption,
    RuleOption,
    StandInsOption,
    StrictOption,
)
from pipelines.core.errors import MissingInput

app = typer.Typer()


@app.command("stress", rich_help_panel=Panel.JOBS)
def run_stress_test(
    quarter: QuarterArgument,
    report: Annotated[
        Path,
        typer.Option("--report", metavar="DIR", help="An RBC Report: a folder, workbook or zip archive."),
    ],
    market: MarketOption,
    out: OutOption,
    aoltv: OptionalAoltvOption = None,
    loan_level: Annotated[
        bool, typer.Option("--loan-level", help="Also project each loan of the tape alone, and compare.")
    ] = False,
    tape: Annotated[
        list[Path] | None,
        typer.Option("--tape", metavar="FILE", help="The loan tape, if not loan_tape.* beside the report."),
    ] = None,
    overrides: OverridesOption = None,
    stand_ins: StandInsOption = None,
    strict: StrictOption = False,
    read_as: ReadAsOption = None,
    text: RuleOption = None,
) -> None:
    """Run the ten-year stress test on one risk-based capital (RBC) Report, and give its requirement."""
    from pipelines.capital.compute import compute
    from pipelines.capital.contribution_table import contributions_frame
    from pipelines.capital.contributions import CSV_FILE
    from pipelines.capital.headline import headline
    from pipelines.capital.inputs import StressFiles, load_inputs
    from pipelines.capital.results import LOAN_LEVEL_FILES, write_result
    from pipelines.core.output import files_named, result_folder, write_csv
    from pipelines.core.quality import Verdict
    from pipelines.core.readers.options import ReadOptions
    from pipelines.core.rule_texts import chosen_text
    from pipelines.core.rulebook import load_rule
    from pipelines.filings.rbc_report.against_market import market_findings
    from pipelines.filings.rbc_report.checks import check

    tapes = tape or (_tapes_beside(report) if loan_level else [])
    files = StressFiles(report, market, aoltv, stand_ins, ReadOptions.from_words(read_as))
    rule = load_rule(overrides, chosen_text(text, quarter))
    inputs = load_inputs(quarter, files, rule)
    if strict:
        inputs.rates.refuse_stand_ins()
    verdict = check(inputs.report)
    verdict += Verdict.of(market_findings(inputs.report, inputs.rates, inputs.hpi)).enforce()
    verdict += Verdict.of([*inputs.rates.findings, *inputs.hpi_findings])
    outcome = compute(inputs)
    with result_folder(out, files_named(out, *LOAN_LEVEL_FILES)) as folder:
        lines = [headline(write_result(inputs, outcome, folder))]
        write_csv(contributions_frame(inputs, outcome), folder / CSV_FILE)
        verdict.save(folder)
        if tapes:
            from pipelines.capital.loan_level import write_loan_level
            from pipelines.filings.tape.source import load_tape

            lines.append(
                write_loan_level(
                    inputs, load_tape(quarter, tapes, market, options=files.options), outcome, folder
                )
            )
    typer.echo("\n".join([*lines, f"Results: {out}"]))


def _tapes_beside(report: Path) -> list[Path]:
    if tapes := sorted(report.absolute().parent.glob("loan_tape*")):
        return tapes
    raise MissingInput(f"{report}: there is no loan_tape file beside it; give one with --tape")
