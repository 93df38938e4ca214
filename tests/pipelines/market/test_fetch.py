"""Every request here goes to a server of the test's own, on loopback."""

import re
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

from pipelines.core.quarter import Quarter
from pipelines.market import fetch
from pipelines.market.fetch import FetchFailed, fetch_market
from pipelines.market.hpi.published import load_hpi
from pipelines.market.rates.catalogue import catalogue
from pipelines.market.rates.history import load_history


class Publishers(BaseHTTPRequestHandler):
    def do_GET(self):
        name = next(name for name in self.server.files if re.search(rf"\b{name}(?![A-Z0-9])", self.path))
        self.server.requests.append(name)
        answers = self.server.mishaps.get(name)
        answer = answers.pop(0) if answers else self.server.files[name]
        with suppress(ConnectionError):
            self.answer(answer, self.server.files[name])

    def answer(self, answer, proper):
        if answer == "silence":
            self.server.closing.wait(30)
        elif isinstance(answer, int):
            self.send_error(answer)
        else:
            self.send_response(200)
            self.send_header("Content-Length", str(len(proper if answer in ("cut", "trickle") else answer)))
            self.end_headers()
            while answer == "trickle" and not self.server.closing.wait(0.05):
                self.wfile.write(b"1")
            self.wfile.write((proper[:20] if answer == "cut" else answer).encode())

    def log_message(self, *_):
        pass


@pytest.fixture
def server(examples, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    history = pd.read_csv(examples / "rate_history.csv", index_col="month")
    h15 = history[list(fetch.DOWNLOADS[0].series)].rename(
        columns=lambda series: next(
            f"{name}.M" for name in catalogue()[series].names if name.startswith("RIF")
        )
    )
    fred = {"MORTGAGE30US": "mortgage_30y", "MORTGAGE15US": "mortgage_15y"}
    fred |= {f"MED{months}": f"libor_{months}m" for months in (1, 3, 6)}
    fred |= {"TB4WK": "tbill_1m", "GS3M": "cmt_3m", "GS6M": "cmt_6m", "FEDFUNDS": "fed_funds_on"}
    fred |= {"MPRIME": "prime"} | {f"GS{years}": f"cmt_{years}y" for years in (1, 2, 3, 5, 10, 20, 30)}
    with ThreadingHTTPServer(("127.0.0.1", 0), Publishers) as server:
        server.files = {
            "H15": '"Unit:","Percent"\n' + h15.to_csv(index_label="Time Period"),
            **{
                code: history[name].rename(code).to_csv(index_label="observation_date")
                for code, name in fred.items()
            },
            "hpi_at_state": "NV,2002,4,201.5\nNV,2003,1,205\n",
            "hpi_at": "USA,2002,4,275.5\nUSA,2003,1,279.1\n",
        }
        server.mishaps, server.requests, server.closing = {}, [], threading.Event()
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


def fetch_from(server, out, **settings):
    return fetch_market(out, dict.fromkeys(("fed", "fred", "fhfa"), server.url), pause=0, **settings)


def test_what_is_fetched_serves_a_quarter(rbc, server, tmp_path, rate_history):
    sites = ("--fed-url", server.url, "--fred-url", server.url, "--fhfa-url", server.url)
    done = rbc("fetch", "--out", tmp_path, *sites)
    assert (done.code, done.err) == (0, "")
    assert "hpi_at_us_and_census.csv: through 2003Q1" in done.out
    assert load_hpi([tmp_path], house_prices="state").query("place == 'NV'")["index"].tolist() == [201.5, 205]
    history = load_history([tmp_path], Quarter(2003, 2)).history
    for series in ("cmt_10y", "prime", "libor_3m", "mortgage_15y"):
        np.testing.assert_array_equal(history.two_years(series), rate_history.two_years(series))


@pytest.mark.parametrize("answer", [404, "USA,2002,4,275.5\nUSA,2003,1,279.1\n"])
def test_the_states_index_is_not_needed_for_a_quarter(answer, server, tmp_path, caplog):
    server.mishaps["hpi_at_state"] = [answer]
    assert "hpi_at_us_and_census.csv" in fetch_from(server, tmp_path)
    assert "going on without hpi_at_state.csv" in caplog.text and not (tmp_path / "hpi_at_state.csv").exists()


def test_passing_failures_are_retried(server, tmp_path):
    server.mishaps["H15"] = [503, "cut", 429]
    assert fetch_from(server, tmp_path)["FRB_H15_monthly.csv"] == "2003-06"
    assert server.requests.count("H15") == 4


@pytest.mark.parametrize(
    ("answers", "message"),
    [
        ([500, 500], "answered 500"),
        ([404], "answered 404"),
        (["silence", "trickle"], "did not deliver the file in time"),
        (["<html><body>Down for maintenance</body></html>"], "cannot be read"),
        (["DATE,GS10\n2003-01-01,4.05\n"], "lacks mortgage_30y"),
    ],
)
def test_a_failure_is_explained_after_the_attempts_it_merits(answers, message, server, tmp_path):
    server.mishaps["MORTGAGE30US"] = list(answers)
    with pytest.raises(FetchFailed, match=message):
        fetch_from(server, tmp_path, attempts=2, timeout=0.5 if "silence" in answers else 30)
    assert server.requests.count("MORTGAGE30US") == len(answers)


@pytest.mark.parametrize(
    "answer", [404, "<html>This service has ended</html>", "DATE,GS10\n2003-01-01,4.05\n"]
)
def test_without_the_h15_package_each_series_comes_from_fred(answer, server, tmp_path, rate_history, caplog):
    server.mishaps["H15"] = [answer]
    saved = fetch_from(server, tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == saved.keys() and "FRB_H15_monthly.csv" not in saved
    assert "taking its series from FRED" in caplog.text
    history = load_history([tmp_path], Quarter(2003, 2)).history
    for series in fetch.DOWNLOADS[0].series:
        np.testing.assert_array_equal(history.two_years(series), rate_history.two_years(series))


def test_an_older_package_in_the_folder_does_not_hide_newer_months(server, tmp_path, rate_history):
    (tmp_path / "FRB_H15_monthly.csv").write_text("".join(server.files["H15"].splitlines(True)[:-3]))
    server.mishaps["H15"] = [410]
    fetch_from(server, tmp_path)
    history = load_history([tmp_path], Quarter(2003, 2)).history
    np.testing.assert_array_equal(history.two_years("cmt_10y"), rate_history.two_years("cmt_10y"))


def test_a_series_that_neither_has_leaves_the_folder_as_it_was(server, tmp_path):
    server.mishaps |= {"H15": [404], "GS10": [404]}
    with pytest.raises(FetchFailed, match="id=GS10: answered 404"):
        fetch_from(server, tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_failure_of_the_last_file_leaves_the_folder_as_it_was(server, tmp_path):
    (tmp_path / "MORTGAGE30US.csv").write_text("last quarter's")
    server.mishaps["hpi_at"] = ["USA,2002,3,271.0\nUSA,2003,1,279.1\n"]
    with pytest.raises(FetchFailed, match="hole"):
        fetch_from(server, tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {
        "MORTGAGE30US.csv": "last quarter's"
    }


def test_a_withdrawn_eurodollar_series_is_only_a_warning(server, tmp_path, caplog):
    server.mishaps["MED3"] = ["<html>This series has been withdrawn</html>"]
    assert len(fetch_from(server, tmp_path)) == len(list(tmp_path.iterdir())) == 7
    assert "going on without MED3.csv" in caplog.text


def test_an_oversized_answer_is_refused(server, tmp_path, monkeypatch):
    monkeypatch.setattr(fetch, "_LARGEST_DOWNLOAD", 100)
    with pytest.raises(FetchFailed, match="more than the limit"):
        fetch_from(server, tmp_path)


def test_a_package_that_is_no_longer_kept_up_gives_way_to_fred(server, tmp_path, caplog):
    fetch_from(server, tmp_path)
    server.files["H15"] = "".join(server.files["H15"].splitlines(keepends=True)[:-3])
    assert fetch_from(server, tmp_path)["GS10.csv"] == "2003-06"
    assert "ends in 2003-03" in caplog.text and not (tmp_path / "FRB_H15_monthly.csv").exists()
