"""`rbc project`."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import (
    MarketOption,
    OutOption,
    OverridesOption,
    Panel,
    QuarterArgument,
    ReadAsOption,
    RuleOption,
    StandInsOption,
    StrictOption,
)

app = typer.Typer()


@app.command("project", rich_help_panel=Panel.JOBS)
def project_loan_groups(
    quarter: QuarterArgument,
    market: MarketOption,
    loan_groups: Annotated[
        list[Path], typer.Option("--loan-groups", metavar="FILE", help="Loan groups. May repeat.")
    ],
    out: OutOption,
    credit_enhancements: Annotated[
        list[Path] | None,
        typer.Option("--credit-enhancements", metavar="FILE", help="Their credit enhancements. May repeat."),
    ] = None,
    overrides: OverridesOption = None,
    stand_ins: StandInsOption = None,
    strict: StrictOption = False,
    read_as: ReadAsOption = None,
    text: RuleOption = None,
) -> None:
    """Project each loan group's monthly cash flows in both scenarios (section 3.6)."""
    from pipelines.core.output import result_folder, write_json
    from pipelines.core.readers.reader import ReadOptions
    from pipelines.core.rule_texts import chosen_text
    from pipelines.core.rulebook import load_rule, text_summary
    from pipelines.filings.rbc_report.loans.cash_flow_file import (
        CASH_FLOWS_FILE,
        indexes_of,
        read_book,
        totals_grid,
        write_cash_flows,
    )
    from pipelines.market.rates.history import load_history
    from stress.economy import build_scenarios
    from stress.interest_rates import spread_treatments

    options, rule = ReadOptions.from_words(read_as), load_rule(overrides, chosen_text(text, quarter))
    rates = load_history(market, quarter, stand_ins, options)
    book = read_book(loan_groups, credit_enhancements or [], quarter, options)
    rates = rates.using(indexes_of(book))
    if strict:
        rates.refuse_stand_ins()
    named = text_summary(rule, quarter)
    basis = {
        "quarter": quarter,
        **named,
        "generated_market": rates.generated,
        "stand_ins": rates.stand_ins,
        "spread_treatments": spread_treatments(rates.history, rule, rates.used),
        "market_findings": [str(finding.as_fault()) for finding in rates.findings],
        "overrides": dict(rule.overrides),
    }
    with result_folder(out) as folder:
        totals = write_cash_flows(book, build_scenarios(rates.history, rule), rule, folder / CASH_FLOWS_FILE)
        write_json(basis, folder / "cash_flows.json")
    typer.echo("\n".join([*totals_grid(totals).lines(), ""]))
    typer.echo(f"Wrote {out / CASH_FLOWS_FILE} for {len(book):,} loan groups, under the {rule.text} text.")
    for note in named["rule_notes"]:
        typer.echo(note)
    if rates.stand_ins or rule.overrides:
        typer.echo(f"The stand-ins and overrides used are in {out / 'cash_flows.json'}.")
