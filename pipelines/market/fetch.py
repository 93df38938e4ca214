"""Downloads the public rate series and the HPI. Tested against a local server, not the live sites."""

import logging
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import httpx
import pandas as pd
import tenacity

from pipelines.core.errors import InputRefused, ProcessError
from pipelines.core.output import result_folder
from pipelines.market.hpi.published import load_hpi, state_indexes
from pipelines.market.hpi.releases import read_releases
from pipelines.market.rates.inventory import take_inventory

_log = logging.getLogger(__name__)

_LARGEST_DOWNLOAD = 32 << 20  # the real files are under 1 MB
_WORTH_RETRYING = {408, 429, 500, 502, 503, 504}
_LONGEST_PAUSE = 30
_WEEKLY = "MORTGAGE30US.csv"
_STATES = "hpi_at_state.csv"
_MONTHS_BEHIND = 2  # a month's averages come out early in the next


@dataclass(frozen=True)
class Download:
    file: str
    publisher: str
    path: str
    series: tuple[str, ...]  # that the file must hold
    required: bool = True
    instead: tuple["Download", ...] = ()  # the same series elsewhere, for when this one fails


def _from_fred(code: str, series: str, required: bool = True) -> Download:
    return Download(f"{code}.csv", "fred", f"/graph/fredgraph.csv?id={code}", (series,), required)


# FRED's copies of H.15's monthly averages.
_H15_ON_FRED = {
    "tbill_1m": "TB4WK",
    "cmt_3m": "GS3M",
    "cmt_6m": "GS6M",
    **{f"cmt_{years}y": f"GS{years}" for years in (1, 2, 3, 5, 10, 20, 30)},
    "fed_funds_on": "FEDFUNDS",
    "prime": "MPRIME",
}

DOWNLOADS = (
    Download(
        "FRB_H15_monthly.csv",
        "fed",
        # The Data Download Program's own package of all monthly averages, which is to be withdrawn.
        "/datadownload/Output.aspx?rel=H15&series=d7e27b7b09a3a7feae95b9c61781fcd8"
        "&lastobs=&from=&to=&filetype=csv&label=include&layout=seriescolumn&type=package",
        tuple(_H15_ON_FRED),
        instead=tuple(_from_fred(code, series) for series, code in _H15_ON_FRED.items()),
    ),
    _from_fred("MORTGAGE30US", "mortgage_30y"),
    _from_fred("MORTGAGE15US", "mortgage_15y"),
    # Discontinued in 2016, so FRED may withdraw them; LIBOR has other stand-ins.
    *(_from_fred(f"MED{months}", f"eurodollar_{months}m", required=False) for months in (1, 3, 6)),
    Download(
        "hpi_at_us_and_census.csv",
        "fhfa",
        "/hpi/download/quarterly_datasets/hpi_at_us_and_census.csv",
        ("hpi",),
    ),
    # Only `--house-prices state` needs it.
    Download(_STATES, "fhfa", f"/hpi/download/quarterly_datasets/{_STATES}", ("hpi",), required=False),
)


class FetchFailed(ProcessError):
    """A publisher did not deliver a usable file."""


def fetch_market(
    out: Path, sites: Mapping[str, str], *, timeout: float = 60, attempts: int = 4, pause: float = 1
) -> dict[str, str]:
    """Each file saved, with the last period in it. `out` changes only once every file has been read.

    `sites` gives each publisher's base address. `timeout` is for one attempt at one file, and the
    `pause` between attempts doubles each time; both are in seconds.
    """
    retrying = tenacity.Retrying(
        retry=tenacity.retry_if_exception(_is_passing),
        stop=tenacity.stop_after_attempt(attempts),
        wait=tenacity.wait_exponential(pause, _LONGEST_PAUSE),
        reraise=True,
    )
    saved: dict[str, str] = {}
    # The package comes last, so that FRED's files can show whether it is still kept up.
    waiting = sorted(DOWNLOADS, key=lambda download: bool(download.instead))
    with (
        httpx.Client(timeout=timeout, follow_redirects=True) as client,
        result_folder(out, filings=True) as folder,
    ):
        while waiting:
            download = waiting.pop(0)
            url, file = sites[download.publisher].rstrip("/") + download.path, folder / download.file
            try:
                file.write_bytes(retrying(_get, client, url, timeout))
                last = _last_period(file, download)
                if download.instead:
                    _require_current(last, saved[_WEEKLY])
                saved[download.file] = last
            except (httpx.HTTPError, httpx.InvalidURL, ProcessError) as error:
                cause = f"{url}: {_cause(error, folder)}"
                if download.required and not download.instead:
                    raise FetchFailed(f"{cause}\nNothing in {out} was changed.") from None
                file.unlink(missing_ok=True)
                waiting[:0] = download.instead
                next_step = (
                    "taking its series from FRED" if download.instead else f"going on without {download.file}"
                )
                _log.warning("%s; %s", cause, next_step)
    for old in (out / each.file for each in DOWNLOADS if each.instead and each.file not in saved):
        if old.exists():  # it would outrank FRED's revised figures, and a hidden file is not read
            old.replace(old.with_name(f".{old.name}"))
    return saved


def _require_current(month: str, newest: str) -> None:
    if (pd.Period(newest, "M") - pd.Period(month, "M")).n > _MONTHS_BEHIND:
        raise FetchFailed(f"ends in {month}, where the mortgage rates reach {newest}")


def _get(client: httpx.Client, url: str, timeout: float) -> bytes:
    deadline = time.monotonic() + timeout  # the client's own time-out starts again with every packet
    content = bytearray()
    with client.stream("GET", url) as response:
        response.raise_for_status()
        for chunk in response.iter_bytes():
            content += chunk
            if len(content) > _LARGEST_DOWNLOAD:
                raise FetchFailed(f"sent more than the limit of {_LARGEST_DOWNLOAD >> 20} MiB")
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("too slow")
    return bytes(content)


def _is_passing(error: BaseException) -> bool:
    if isinstance(error, httpx.HTTPStatusError):
        return error.response.status_code in _WORTH_RETRYING
    return isinstance(error, httpx.TransportError) and not isinstance(error, httpx.UnsupportedProtocol)


def _last_period(file: Path, download: Download) -> str:
    """Read the file as a quarter would: sites answer 200 with a page of apology too."""
    contents, _ = take_inventory([file])
    if missing := [series for series in download.series if series not in set(contents["series"])]:
        raise FetchFailed(f"the file lacks {', '.join(missing)}")
    if download.file == _STATES:
        state_indexes(read_releases([file]), None, str(file))
    elif "hpi" in download.series:
        load_hpi([file])
    return contents["last"].max()


def _cause(error: Exception, folder: Path) -> str:
    if isinstance(error, httpx.HTTPStatusError):
        return f"answered {error.response.status_code} {error.response.reason_phrase}"
    if isinstance(error, httpx.TimeoutException):
        return "did not deliver the file in time"
    if isinstance(error, InputRefused):
        return "sent something that cannot be read: " + str(error.faults[0]).replace(f"{folder}/", "")
    return str(error).replace(f"{folder}/", "")
