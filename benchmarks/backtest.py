"""`rbc backtest` on Freddie Mac's layout, beside one bare DuckDB scan of the monthly file."""

import json
import re
import sys
from pathlib import Path

from benchmarks.measure import RBC, Figure, main, run_process
from benchmarks.simulated_loans import simulate, write_loans, write_market
from pipelines.core.rulebook import load_rule

RECORDS = 50_000_000
# Writing is slow, so a fifth of the loans is simulated and repeated under each of these first letters.
_LETTERS = b"FABCD"

# No check, no join and no model: it reads the five fields that say what became of a loan, and adds them up.
_BARE_SCAN = """
import sys, duckdb
duckdb.execute('SET enable_progress_bar = false')
kinds = {1: 'INTEGER', 2: 'DOUBLE', 8: 'INTEGER', 10: 'DOUBLE'}
rows = duckdb.execute('''
    SELECT f1, f8, count(f0), sum(f2), avg(f10)
    FROM read_csv($1, columns = $2, header = false, delim = '|', auto_detect = false)
    GROUP BY ALL''', [sys.argv[1], {f'f{at}': kinds.get(at, 'VARCHAR') for at in range(32)}]).fetchall()
print(sum(row[2] for row in rows))
"""


def _repeat(path: Path) -> None:
    lines = path.read_bytes()
    with path.open("ab") as file:
        for letter in _LETTERS[1:]:
            file.write(re.sub(rb"F(?=\d\dQ)", bytes([letter]), lines))


def _files(records: int, folder: Path) -> list[Path]:
    if not (folder / "written").exists():
        folder.mkdir(exist_ok=True)
        values, part = load_rule().values, records / len(_LETTERS)
        loans = simulate(round(1.05 * part / simulate(5000, values)["age"].mean()), values)
        for path in write_loans(loans[loans["age"].cumsum() - loans["age"] < part], "freddie", folder):
            _repeat(path)
        (folder / "written").touch()
    return sorted(folder.glob("freddie_*.txt"))


def run(scale: float, work: Path) -> list[Figure]:
    records, out = round(RECORDS * scale), work / "backtest"
    loans, months = _files(records, work / f"monthly_{records}")
    market = write_market(work / "backtest_market")
    command = (RBC, "backtest", "--loans", loans, "--outcomes", months, "--market", market, "--out", out)
    # In turn, so that both meet the same load. The first backtest may compile the kernels.
    pairs = [(run_process(sys.executable, "-c", _BARE_SCAN, months), run_process(*command)) for _ in range(2)]
    bare, product = (min(own, key=lambda usage: usage.seconds) for own in zip(*pairs, strict=True))
    found = json.loads((out / "backtest.json").read_text())
    if found["monthly_records"] != int(bare.output):
        raise RuntimeError("the backtest and the bare scan counted different records")
    size = f"{found['monthly_records']:,} monthly records of {found['loan_count']:,} loans"
    return [
        Figure(f"`rbc backtest`, {size}, whole process", product.seconds, "s"),
        Figure("The same, processor time", product.cpu_seconds, "s"),
        Figure("Bare DuckDB scan and group-by, whole process", bare.seconds, "s"),
        Figure("The same, processor time", bare.cpu_seconds, "s"),
        Figure("`rbc backtest` over the bare scan", product.seconds / bare.seconds, "x", at_most=4),
        Figure("The same, in processor time", product.cpu_seconds / bare.cpu_seconds, "x"),
        Figure("`rbc backtest`, peak memory", max(each.peak_gb for _, each in pairs), "GB", at_most=2),
    ]


if __name__ == "__main__":
    main(run)
