"""Builders that take a millisecond, under the real process, store, outbox and public files.

A filing is a number in a text file, or the word "bad", which is refused. A mail is a pickled `Message`.
"""

import json
import pickle
from decimal import Decimal
from types import SimpleNamespace

import pandas as pd

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.grid import Grid
from pipelines.core.quality import Finding, Verdict, counts
from pipelines.filings.rbc_report import report as report_reader
from pipelines.process import anomalies, comparison
from pipelines.process.datasets import DATASETS
from pipelines.process.mail import capital as capital_mail
from pipelines.process.mail import intake as intake_mail
from pipelines.process.mail import outbox
from pipelines.reports import data_docs
from pipelines.studies.analysis import attribution


def numbers_in(filing):
    files = [filing.path / name for name in filing.manifest["files"]]
    for file in files:
        if not file.read_text().isdecimal():
            raise InputRefused(Fault(str(file), "is not a number", 1))
    return [int(file.read_text()) for file in files]


def rbc_report(folder, key, inputs, parameters):
    numbers = numbers_in(inputs["filing"])
    return {"generated": False, "officer": "An officer", "rows": {}, "positions": {}, "numbers": numbers}


def rate_history(folder, key, inputs, parameters):
    return {"generated": False, "stand_ins": [], "numbers": numbers_in(inputs["filing"])}


def hpi(folder, key, inputs, parameters):
    for name in DATASETS["hpi"].public:
        (folder / name).write_text(str(numbers_in(inputs["filing"])))
    return {"generated": False, "title": "An index", "source": "published"}


def hpi_report(folder, key, inputs, parameters):
    (folder / "hpi.html").touch()
    return {"generated": False}


def aoltv(folder, key, inputs, parameters):
    first, second = (report.details["numbers"][0] for report in inputs.values())
    (folder / "aoltv.csv").write_text(str(first / (first + second)))
    return {**parameters, "in_force_through": "2004Q1", "generated": False}


def capital(folder, key, inputs, parameters, shards):
    amounts = ["risk_based_capital", "total_capital", "core_capital", "minimum_capital", "critical_capital"]
    found = dict.fromkeys(amounts, inputs["report"].details["numbers"][0])
    found |= {"classification": "adequately capitalized", "binding_scenario": "up", "binding_month": 1}
    found["statutory"] = not parameters["overrides"]
    found["quarter"] = str(key.quarter)
    found["scenarios"] = {"up": {"risk_based_capital": found["risk_based_capital"]}}
    found["computed_from"] = {name: version.digest for name, version in inputs.items()}
    (folder / "capital.json").write_text(json.dumps(found))
    return found


def loan_tally(folder, key, inputs, parameters):
    numbers_in(inputs["filing"])
    return {"generated": False}


def loan_totals(folder, key, inputs, parameters, tally):
    """Three loans in one cell."""
    cell = {"enterprise": key.enterprise, "origination_year": 2001, "state": "OH", "loan_count": 3}
    total = Decimal(numbers_in(inputs["filing"])[0])
    pd.DataFrame([cell | {"total_amount": total}]).to_parquet(folder / "totals.parquet")
    return {"rows_in": 3, "rows_used": 3, "rows_excluded": 0, "discrepancies": 0, "generated": False}


def average_loan_size(folder, key, inputs, parameters):
    total = sum(totals.frame("totals")["total_amount"][0] for totals in inputs.values())
    cell = {"origination_year": 2001, "state": "OH", "loan_count": 6, "total_amount": total}
    frame = pd.DataFrame([cell | {"average_loan_size": round(total / 6, 2)}])
    frame.to_parquet(folder / "average_loan_size.parquet")
    for name in DATASETS["average_loan_size"].public:
        frame.to_csv(folder / name)
    Verdict().save(folder)
    return {"generated": False}


def install(monkeypatch):
    loans = (loan_tally, loan_totals, average_loan_size)
    for build in (rbc_report, rate_history, hpi, hpi_report, aoltv, capital, *loans):
        monkeypatch.setitem(vars(DATASETS[build.__name__]), "build", build)
    for name in anomalies._EXAMINERS:
        monkeypatch.setitem(anomalies._EXAMINERS, name, lambda *_: ("A summary.", []))
    monkeypatch.setattr(anomalies, "disclosing_averages", lambda _: {})
    declared = SimpleNamespace(frames={"declaration": pd.DataFrame({"signed_on": ["2003-08-05"]})})
    monkeypatch.setattr(report_reader, "read_report", lambda *_: declared)
    monkeypatch.setitem(comparison._COMPARERS, "rbc_report", lambda *_: comparison.Comparison([], []))
    monkeypatch.setattr(capital_mail, "notice_page", lambda *_: "")
    no_causes = SimpleNamespace(grid=lambda **_: Grid("", [""], []))
    monkeypatch.setattr(attribution, "attribute", lambda *_: no_causes)
    monkeypatch.setattr(counts, "verdict_on", lambda refusal, _: Verdict.of(map(Finding.of, refusal.faults)))
    monkeypatch.setattr(data_docs, "refusal_page", lambda *_: "")
    monkeypatch.setattr(intake_mail, "_as_csv", lambda _: b"")
    monkeypatch.setattr(
        outbox, "compose", lambda message, _: SimpleNamespace(as_bytes=lambda: pickle.dumps(message))
    )
    monkeypatch.setattr("os.fsync", lambda _: None)
