"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.core.quarter import ENTERPRISES, Quarter
from pipelines.core.rule_texts import checked_choice
from pipelines.market.hpi.settings import HousePrices


class Panel:
    """The groups of `rbc --help`. `pipelines.cli.help` orders them."""

    QUARTER = "Start here"
    JOBS = "One job, on files"
    ANALYSIS = "Question a result"
    LOANS = "Real loans"
    DATA = "Get and prepare data"
    OPERATIONS = "Operations"


# Each command's help spells out what it abbreviates, since a reader may start there.
ENTERPRISE_CODES = "FNM is Fannie Mae, FHLM Freddie Mac."
AOLTV_HELP = "The amortized original loan-to-value (AOLTV) table in force."


def parse_quarter(text: str | Quarter) -> Quarter:
    try:
        return Quarter.parse(str(text))
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def parse_enterprise(text: str) -> str:
    if text.upper() not in ENTERPRISES:
        raise typer.BadParameter(f"{text!r} is not an Enterprise: write {' or '.join(ENTERPRISES)}")
    return text.upper()


def parse_rule(text: str) -> str:
    try:
        return checked_choice(text)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


QuarterArgument = Annotated[
    Quarter, typer.Argument(parser=parse_quarter, metavar="QUARTER", help="2003Q2, 2Q03 or 2003-06-30.")
]
FirstQuarter = Annotated[
    Quarter, typer.Argument(parser=parse_quarter, metavar="FIRST", help="Such as 2002Q4.")
]
LastQuarter = Annotated[Quarter, typer.Argument(parser=parse_quarter, metavar="LAST", help="Such as 2008Q2.")]
EnterpriseOption = Annotated[
    str, typer.Option("--enterprise", parser=parse_enterprise, metavar="FNM|FHLM", help=ENTERPRISE_CODES)
]
OutOption = Annotated[Path, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
HomeOption = Annotated[
    Path, typer.Option("--home", metavar="DIR", envvar="RBC_HOME", help="Folder that holds the store.")
]
_MARKET = typer.Option(
    "--market", metavar="PATH", help="File of rates or house prices, or a folder of them. May repeat."
)
MarketOption = Annotated[list[Path], _MARKET]
OptionalMarketOption = Annotated[list[Path] | None, _MARKET]
ReadAsOption = Annotated[
    list[str] | None,
    typer.Option("--read-as", metavar="WORD", help="Settles an ambiguous file; the refusal names the word."),
]
OverridesOption = Annotated[
    Path | None,
    typer.Option("--overrides", metavar="FILE", help="TOML file that replaces numbers of the rule."),
]
RuleOption = Annotated[
    str | None,
    typer.Option(
        "--rule",
        parser=parse_rule,
        metavar="TEXT",
        help="The rule's text: 2003, 2006, 2008 or in-force. By default 2003, or a home's or a result's own.",
    ),
]
StandInsOption = Annotated[
    Path | None,
    typer.Option("--stand-ins", metavar="FILE", help="Your own table of stand-ins for missing rate series."),
]
OptionalAoltvOption = Annotated[
    Path | None, typer.Option("--aoltv", metavar="FILE", help=f"{AOLTV_HELP} Only mortgage pools need it.")
]
PathsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--paths",
        metavar="FILE",
        help="Your own paths of rates, house prices or rents, or a Federal Reserve scenario and that year's "
        "history. May repeat.",
    ),
]
ActualOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--actual", metavar="PATH", help="Market files: follow what came after the quarter. May repeat."
    ),
]
HousePricesOption = Annotated[
    HousePrices,
    typer.Option(
        "--house-prices",
        help="Whose house prices a loan follows. The states' are not statutory, and need hpi_at_state.csv "
        "in --market.",
    ),
]
StrictOption = Annotated[bool, typer.Option("--strict", help="Refuse stand-ins for missing rate series.")]
