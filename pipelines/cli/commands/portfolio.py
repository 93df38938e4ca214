"""`rbc portfolio`."""

from textwrap import fill
from typing import Annotated

import typer

from pipelines.cli.loan_options import (
    AverageLoanSizeOption,
    ContractsOption,
    ExpenseRateOption,
    GuaranteeFeeOption,
    LoansOption,
    StartingCapitalOption,
    takes_loan_terms,
    wrong_usage,
)
from pipelines.cli.options import (
    ActualOption,
    HousePricesOption,
    MarketOption,
    OutOption,
    OverridesOption,
    Panel,
    PathsOption,
    QuarterArgument,
    ReadAsOption,
    RuleOption,
    StandInsOption,
    StrictOption,
)
from pipelines.filings.public_loans.terms import EXPENSE_RATE, LoanTerms
from pipelines.market.hpi.settings import HousePrices

app = typer.Typer()

_WIDTH = 100


@app.command("portfolio", rich_help_panel=Panel.LOANS)
@takes_loan_terms
def portfolio(
    terms: LoanTerms,
    quarter: QuarterArgument,
    loans: LoansOption,
    market: MarketOption,
    out: OutOption,
    paths: PathsOption = None,
    actual: ActualOption = None,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="Also give losses by it: credit_score, dti, current_ltv, purpose, delinquency, seller, "
            "or any other column of the files. May repeat.",
        ),
    ] = None,
    house_prices: HousePricesOption = HousePrices.DIVISION,
    guarantee_fee: GuaranteeFeeOption = None,
    expense_rate: ExpenseRateOption = EXPENSE_RATE,
    starting_capital: StartingCapitalOption = None,
    average_loan_size: AverageLoanSizeOption = None,
    contracts: ContractsOption = None,
    overrides: OverridesOption = None,
    stand_ins: StandInsOption = None,
    strict: StrictOption = False,
    read_as: ReadAsOption = None,
    text: RuleOption = None,
) -> None:
    """Stress a file of loans: their losses, and the capital that guaranteeing them would need."""
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.core.rule_texts import chosen_text
    from pipelines.core.templates import dollars
    from pipelines.filings.derived.guarantor import Guarantor
    from pipelines.filings.derived.loans import LoanSources
    from pipelines.studies.backtest.challenger import read_model
    from pipelines.studies.portfolio.output import REPORT_FOLDER, loss_grids, require_own_report, verdict
    from pipelines.studies.portfolio.study import Question, run_portfolio

    if paths and actual:
        raise typer.BadParameter("give --paths or --actual, not both")
    options = ReadOptions.from_words(read_as)
    sources = LoanSources(loans, market, average_loan_size, contracts, terms, stand_ins, strict, options)
    with wrong_usage():
        guarantor = Guarantor(guarantee_fee, expense_rate, starting_capital)
        require_own_report(out)
        rule, challenger = read_model(overrides, chosen_text(text, quarter))
        question = Question(paths or (), actual or (), by or (), house_prices, challenger)
        result = run_portfolio(quarter, sources, guarantor, rule, question)
    result.write(out)
    found = result.capital
    needed = f"{dollars(found['capital_needed'])}, {found['capital_needed'] / found['upb']:.2%} of UPB"
    title = f"{found['loan_count']:,} loans at the end of {quarter}, under the {found['rule']} text"
    paragraphs = [
        [title + ", on paths that are NOT STATUTORY" * bool(found["paths"])],
        *(grid.lines() for grid in loss_grids(result)),
        [f"Capital to guarantee them: {needed}", fill(verdict(found), _WIDTH)],
        [fill(f"- {note}", _WIDTH, subsequent_indent="  ") for note in found["paths"]],
        [
            f"Results and assumptions: {out / 'index.html'}",
            *(f"By {name}: {out / file}" for name, file in found["by"].items()),
            f"The report, for the --report of what-if, explain and marginal: {out / REPORT_FOLDER}",
        ],
    ]
    typer.echo("\n\n".join("\n".join(lines) for lines in paragraphs if lines))
