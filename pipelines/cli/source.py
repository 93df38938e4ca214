"""The one way to name a stress test on the command line: a stored result, or the files of `rbc stress`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.option_groups import with_group
from pipelines.cli.options import (
    ENTERPRISE_CODES,
    HomeOption,
    OptionalAoltvOption,
    OptionalMarketOption,
    QuarterArgument,
    ReadAsOption,
    RuleOption,
    StandInsOption,
    parse_enterprise,
)
from pipelines.core.rule_texts import chosen_text, text_label

if TYPE_CHECKING:
    from pipelines.capital.inputs import StressInputs
    from pipelines.core.readers.options import ReadOptions
    from pipelines.core.store import Version


@dataclass(frozen=True)
class ChosenTest:
    quarter: QuarterArgument
    enterprise: Annotated[
        str | None,
        typer.Option(
            parser=parse_enterprise, metavar="FNM|FHLM", help=f"Whose stored result. {ENTERPRISE_CODES}"
        ),
    ] = None
    home: HomeOption = Path("home")
    version: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Of the result, if not the one the classification rests on."),
    ] = None
    report: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="A risk-based capital (RBC) Report, with --market, in place of a result.",
        ),
    ] = None
    market: OptionalMarketOption = None
    aoltv: OptionalAoltvOption = None
    stand_ins: StandInsOption = None
    read_as: ReadAsOption = None
    rule: RuleOption = None

    @property
    def options(self) -> "ReadOptions":
        from pipelines.core.readers.options import ReadOptions

        return ReadOptions.from_words(self.read_as)

    @property
    def stand_ins_in_force(self) -> Path | None:
        from pipelines.market.rates.stand_ins import FILE_NAME

        in_home = self.home / FILE_NAME
        return in_home if not self.report and in_home.exists() else self.stand_ins

    @cached_property
    def stored(self) -> "Version | None":
        """The result that is named, if these are the options for one."""
        from pipelines.core.store import Store
        from pipelines.studies.analysis.stored import stored_result

        if self.enterprise and not (self.report or self.market or self.aoltv or self.stand_ins):
            return stored_result(Store(self.home), self.quarter, self.enterprise, self.version)
        return None

    def load(self) -> "StressInputs":
        """Files pass the same checks as in `rbc stress`; a stored result's already have."""
        if self.report and self.market and self.version is None:
            return self._from_files(self.report, self.market, self.aoltv)
        if result := self.stored:
            return self._from_store(result)
        raise typer.BadParameter(
            "give --enterprise FNM or FHLM for a stored result, with any --home or --version. "
            "Or give --report and --market for files, with any --aoltv or --stand-ins"
        )

    def _from_store(self, result: "Version") -> "StressInputs":
        from pipelines.capital.inputs import inputs_of_result
        from pipelines.core.rulebook import amended
        from pipelines.core.store import Store

        inputs = inputs_of_result(Store(self.home), result)
        if self.rule:
            return replace(inputs, rule=amended(inputs.rule, {}, text=chosen_text(self.rule, self.quarter)))
        return inputs

    def _from_files(self, report: Path, market: list[Path], aoltv: Path | None) -> "StressInputs":
        from pipelines.capital.inputs import StressFiles, load_inputs
        from pipelines.core.rulebook import load_rule
        from pipelines.filings.rbc_report.checks import check

        files = StressFiles(report, market, aoltv, self.stand_ins, self.options)
        inputs = load_inputs(self.quarter, files, load_rule(text=chosen_text(self.rule, self.quarter)))
        if self.enterprise not in (None, inputs.report.enterprise):
            raise typer.BadParameter(f"{report} is {inputs.report.enterprise}'s", param_hint="--enterprise")
        check(inputs.report)
        return inputs


Source = ChosenTest  # its name in release 1.0


def takes_source(command: Callable[..., None]) -> Callable[..., None]:
    """Gives a command the options of `ChosenTest` in place of its first parameter."""
    return with_group(command, ChosenTest, lambda source: source, leading=1)


def title_of(inputs: "StressInputs", statutory: bool = True) -> str:
    from pipelines.capital.headline import marked_title

    report, statutory = inputs.report, statutory and inputs.statutory
    title = marked_title(
        report.enterprise,
        str(report.quarter),
        generated=inputs.generated,
        statutory=statutory,
        derived=report.derived,
    )
    return f"{title}, text of {text_label({'rule': inputs.rule.text, 'quarter': report.quarter})}"
