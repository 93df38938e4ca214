"""Which quarters a set of market files can serve, for the refusal of one that they cannot."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from pipelines.core.errors import Fault, InputRefused, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.readers.notices import collected_notices
from pipelines.core.readers.options import ReadOptions
from pipelines.market.files import listed
from pipelines.market.hpi.published import load_hpi
from pipelines.market.rates.history import complete_history
from pipelines.market.rates.monthly import monthly_means
from pipelines.market.rates.sources import read_sources
from pipelines.market.rates.stand_ins import chains_with, read_replacements

_LACKING = {"rates-12", "rates-13", "401-12"}
_CAUSES_SHOWN = 3


@contextmanager
def naming_coverage(
    paths: Sequence[Path], quarter: Quarter, stand_ins: Path | None, options: ReadOptions
) -> Iterator[None]:
    """Where the block is refused because the files do not reach `quarter`, says which quarters they do."""
    try:
        yield
    except InputRefused as refusal:
        lacking = all(fault.rule in _LACKING for fault in refusal.faults)
        span = _covered(paths, stand_ins, options) if lacking else None
        if span is None or span[0] <= quarter <= span[1]:
            raise
        cause = (
            f"does not cover {quarter}. The latest quarter that these files cover is {span[1]}, and the "
            f"earliest {span[0]}"
        )
        faults = [Fault(listed(paths), cause, rule=refusal.faults[0].rule), *refusal.faults[:_CAUSES_SHOWN]]
        raise type(refusal)(faults, refusal.total + 1) from None


def _covered(
    paths: Sequence[Path], stand_ins: Path | None, options: ReadOptions
) -> tuple[Quarter, Quarter] | None:
    """The first and last quarters that have their rate history and the HPI of the quarter before."""
    with suppress(ProcessError), collected_notices():
        monthly, chains = (
            monthly_means(read_sources(paths, options)),
            chains_with(read_replacements(stand_ins)),
        )
        periods, months = load_hpi(paths, None, options)["period"], monthly.wide["cmt_10y"].dropna().index

        def is_complete(quarter: Quarter) -> bool:
            with suppress(InputRefused):
                return bool(complete_history(monthly, quarter, chains, ""))
            return False

        if months.empty:
            return None
        first = max(Quarter.parse(periods.min()) + 1, Quarter.containing(months[0].end_time))
        last = min(Quarter.parse(periods.max()) + 1, Quarter.containing(months[-1].end_time))
        candidates = first.through(last) if first <= last else []
        if latest := next(filter(is_complete, reversed(candidates)), None):
            return next(filter(is_complete, candidates)), latest
    return None
