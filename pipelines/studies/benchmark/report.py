"""Writes a study's files and its page."""

from pathlib import Path
from typing import Any

import pandas as pd

from pipelines.core.geography import STATE_NAMES
from pipelines.core.output import with_none, write_csv, write_json
from pipelines.core.quarter import ENTERPRISE_NAMES, ENTERPRISES
from pipelines.core.templates import render
from pipelines.studies.benchmark.borders import TILES
from pipelines.studies.benchmark.cohorts import average_rates, pooled
from pipelines.studies.benchmark.histories import REASONS, USED, Tally
from pipelines.studies.benchmark.study import Study
from pipelines.studies.benchmark.tables import enterprise_table, ltv_table, rows_of, standing_rates

REPORT_FILE = "benchmark.html"
LTV_FILE = "table_4.csv"

_SHADES = 5


def write_study(study: Study, folder: Path, *, generated: bool) -> None:
    experience, tally = study.experience, study.experience.tally
    by_enterprise = enterprise_table(study.best, experience).reset_index()
    write_csv(study.candidates, folder / "candidates.csv")
    write_csv(by_enterprise, folder / "table_3.csv")
    write_json(study.summary | {"generated": generated}, folder / "benchmark.json")
    study.verdict.save(folder)
    page = render(
        "benchmark/report.html",
        generated=generated,
        study=study,
        candidates=_records(study.candidates),
        by_enterprise=_records(by_enterprise),
        standing=standing_rates(study.rule),
        names=ENTERPRISE_NAMES,
        tiles=_tiles(study),
        loans=_write_loan_tables(study, tally, folder) if tally else None,
    )
    (folder / REPORT_FILE).write_text(page, encoding="utf-8")


def _write_loan_tables(study: Study, tally: Tally, folder: Path) -> dict[str, Any]:
    """Returns what the page shows of the loans."""
    cells = rows_of(study.best, tally.cells)
    by_ltv = ltv_table(cells, study.experience.enterprises, study.rule)
    write_csv(study.experience.cohorts, folder / "cohorts.csv")
    write_csv(by_ltv, folder / LTV_FILE)
    write_csv(tally.counts, folder / "loan_counts.csv")
    counts = tally.counts.pivot(index="reason", columns="enterprise", values="loan_count")
    counts = counts.reindex([*REASONS, USED]).filter(ENTERPRISES).fillna(0)
    return {
        "by_ltv": _records(by_ltv),
        "enhancement": cells["credit_enhancement_proceeds"].sum(),
        "read": counts.sum(),
        "excluded": {title: counts.loc[reason] for reason, title in REASONS.items()},
        "used": counts.loc[USED],
        "totals": tally.cells[["defaulted_count", "severity_count", "later_default_count"]].sum(),
    }


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    return with_none(frame).to_dict("records")


def _tiles(study: Study) -> list[dict[str, Any]]:
    """Each state's own loss rate in the best candidate's years, shaded against that candidate's."""
    experience, best = study.experience, study.best
    cohorts = experience.cohorts
    cohorts = cohorts[cohorts["origination_year"].between(best.first_year, best.last_year)]
    step = max(study.summary["loss_rate"], 1e-9) / (_SHADES - 1)
    tiles = []
    for state in experience.population.index:
        rate = average_rates(pooled(cohorts[cohorts["state"] == state], experience.enterprises))["loss_rate"]
        known = not pd.isna(rate)
        tiles.append(
            {
                "state": state,
                "name": STATE_NAMES[state],
                "place": TILES[state],
                "loss_rate": rate if known else None,
                "shade": min(max(round(rate / step), 0), _SHADES - 1) if known else "none",
                "chosen": state in best.states,
            }
        )
    return tiles
