"""`rbc backtest` and `rbc refit`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.loan_options import LOANS, takes_loan_terms, wrong_usage
from pipelines.cli.options import (
    HousePricesOption,
    MarketOption,
    OutOption,
    OverridesOption,
    Panel,
    ReadAsOption,
    RuleOption,
    StandInsOption,
    parse_quarter,
)
from pipelines.core.quarter import Quarter
from pipelines.filings.public_loans.terms import LoanTerms
from pipelines.market.hpi.settings import HousePrices

app = typer.Typer()

_logger = logging.getLogger(__name__)


@app.command("backtest", rich_help_panel=Panel.LOANS)
@takes_loan_terms
def backtest(
    terms: LoanTerms,
    market: MarketOption,
    out: OutOption,
    loans: Annotated[list[Path] | None, LOANS] = None,
    cohorts: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Cohorts of like loans, in place of --loans.")
    ] = None,
    outcomes: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A monthly file, or a table by loan or by vintage. May repeat."),
    ] = None,
    overrides: OverridesOption = None,
    stand_ins: StandInsOption = None,
    read_as: ReadAsOption = None,
    house_prices: HousePricesOption = HousePrices.DIVISION,
    text: RuleOption = None,
    since: Annotated[
        Quarter | None,
        typer.Option(
            "--from",
            parser=parse_quarter,
            metavar="QUARTER",
            help="Score only this quarter and later ones, as after a refit's cut-off.",
        ),
    ] = None,
) -> None:
    """Run the rule's loan models along what really followed, beside what happened to the loans."""
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.studies.backtest.challenger import read_model
    from pipelines.studies.backtest.output import findings, vintage_grid
    from pipelines.studies.backtest.study import Sources, left_out_text, run_backtest, text_as_of

    if bool(loans) == bool(cohorts):
        raise typer.BadParameter("give one of --loans and --cohorts")
    options = ReadOptions.from_words(read_as)
    sources = Sources(
        market, loans or (), cohorts or (), outcomes or (), terms, stand_ins, options, house_prices
    )
    result = run_backtest(sources, *read_model(overrides, text_as_of(text, since)), since)
    result.write(out)
    if left_out := result.summary["left_out"]:
        _logger.warning(f"left out {left_out_text(left_out)}")
    _echo(
        [
            f"Default rates of {result.summary['loan_count']:,} loans, over the months shown"
            + f" from {since}" * bool(since)
        ],
        vintage_grid(result.by_vintage).lines(),
        [
            *findings(result),
            f"Results, definitions and limits: {out / 'index.html'}",
        ],
    )


@app.command("refit", rich_help_panel=Panel.LOANS)
@takes_loan_terms
def refit(
    terms: LoanTerms,
    loans: Annotated[
        list[Path],
        typer.Option(
            metavar="FILE", help="A public loan or monthly file, a zip of them, or a tape. May repeat."
        ),
    ],
    market: MarketOption,
    out: OutOption,
    outcomes: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A monthly file, or a table by loan. May repeat."),
    ] = None,
    cut_off: Annotated[
        Quarter | None,
        typer.Option(
            parser=parse_quarter, metavar="QUARTER", help="Use nothing after it. Default: every record."
        ),
    ] = None,
    stand_ins: StandInsOption = None,
    read_as: ReadAsOption = None,
    house_prices: HousePricesOption = HousePrices.DIVISION,
    text: RuleOption = None,
    add: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Add a variable: credit_score, dti, cltv, purpose, borrowers, or a column of your own. "
            "May repeat.",
        ),
    ] = None,
) -> None:
    """Estimate the loan models (Table 3-35) again on your own loans' history, as a file for --overrides."""
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.core.rulebook import load_rule
    from pipelines.studies.backtest.refit import OVERRIDES_FILE, run_refit
    from pipelines.studies.backtest.study import Sources, left_out_text, text_as_of

    sources = Sources(
        market, loans, (), outcomes or (), terms, stand_ins, ReadOptions.from_words(read_as), house_prices
    )
    with wrong_usage():
        result = run_refit(sources, cut_off, load_rule(text=text_as_of(text, cut_off)), add or ())
    result.write(out)
    if left_out := result.summary["left_out"]:
        _logger.warning(f"left out {left_out_text(left_out)}")
    for sentence in result.not_estimated:
        _logger.warning(f"keeps the rule's weight: {sentence}")
    _echo(
        [
            f"{each['model']}: {each['quarters']:,} loan-quarters, {each['defaults']:,} defaults, "
            f"{each['prepayments']:,} prepayments"
            for each in result.summary["models"]
        ],
        [
            f"Weights for --overrides: {out / OVERRIDES_FILE}",
            f"Beside the rule's: {out / 'index.html'}",
            f"To try them out of time, give `rbc backtest` that file and --from {result.next_quarter}.",
        ],
    )


def _echo(*paragraphs: list[str]) -> None:
    typer.echo("\n\n".join("\n".join(lines) for lines in paragraphs))
