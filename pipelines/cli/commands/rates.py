"""`rbc rates` and `rbc market`."""

import logging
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
    StandInsOption,
    StrictOption,
)

app = typer.Typer()

_log = logging.getLogger(__name__)


@app.command("rates", rich_help_panel=Panel.JOBS)
def project_rates(
    quarter: QuarterArgument,
    market: MarketOption,
    out: OutOption,
    stand_ins: StandInsOption = None,
    strict: StrictOption = False,
    overrides: OverridesOption = None,
    read_as: ReadAsOption = None,
) -> None:
    """Project every interest rate through the down-rate and up-rate scenarios (section 3.3)."""
    from pipelines.core.output import result_folder, write_csv, write_json
    from pipelines.core.quality import Verdict
    from pipelines.core.readers.options import ReadOptions
    from pipelines.core.rulebook import load_rule
    from pipelines.market.rates.history import load_history
    from pipelines.market.rates.table import history_in_percent, rates_frame
    from stress.economy import build_scenarios
    from stress.interest_rates import spread_treatments

    rule = load_rule(overrides)
    rates = load_history(market, quarter, stand_ins, ReadOptions.from_words(read_as)).with_published()
    if strict:
        rates.refuse_stand_ins()
    scenarios = build_scenarios(rates.history, rule)
    treatments = spread_treatments(rates.history, rule, rates.used)
    basis = {
        "quarter": quarter,
        "generated": rates.generated,
        "stand_ins": rates.stand_ins,
        "spread_treatments": treatments,
        "disagreements": [
            str(finding.as_fault()) for finding in rates.findings if finding.rule == "rates-01"
        ],
        "findings": [str(finding.as_fault()) for finding in rates.findings],
    }
    with result_folder(out) as folder:
        write_csv(rates_frame(scenarios, rates.used), folder / "rates.csv")
        write_csv(history_in_percent(rates.frame), folder / "history_used.csv")
        write_json(basis, folder / "rates.json")
        Verdict.of(rates.findings).save(folder)

    for sentence in [f"stand-in for {use}" for use in rates.stand_ins] + treatments:
        _log.warning("%s", sentence)
    down, up = scenarios["down"].rate("cmt_10y"), scenarios["up"].rate("cmt_10y")
    typer.echo(
        f"{quarter}{' (generated data)' * rates.generated}: the ten-year CMT goes from {down[0]:.2%} "
        f"down to {down[-1]:.2%} and up to {up[-1]:.2%}\nWrote {out / 'rates.csv'}"
    )


@app.command("market", rich_help_panel=Panel.DATA)
def describe_market(
    market: MarketOption,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Also write the monthly means here.")
    ] = None,
    read_as: ReadAsOption = None,
) -> None:
    """List the rate series and house price indexes that market files hold, and check them."""
    from pipelines.core.output import files_named, result_folder, write_csv
    from pipelines.core.readers.options import ReadOptions
    from pipelines.market.rates.inventory import take_inventory
    from pipelines.market.rates.table import history_in_percent

    contents, means = take_inventory(market, ReadOptions.from_words(read_as), judged=True)
    typer.echo(contents.to_string(index=False))
    if out:
        with result_folder(out, files_named(out, "monthly_means.csv")) as folder:
            write_csv(contents, folder / "contents.csv")
            if means is not None:
                write_csv(history_in_percent(means), folder / "monthly_means.csv")
