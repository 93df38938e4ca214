"""`rbc stress` on one Enterprise, from files to capital, beside the time of its kernels alone."""

from pathlib import Path

from benchmarks.full_inbox import QUARTER, sample_inbox
from benchmarks.measure import RBC, Figure, best_time, main, run_process
from pipelines.capital.compute import compute
from pipelines.capital.inputs import StressFiles, load_inputs
from pipelines.core.rulebook import load_rule


def run(scale: float, work: Path) -> list[Figure]:
    inbox, out = sample_inbox(scale, work), work / "stress"
    report = inbox / str(QUARTER) / "FNM" / "rbc_report"
    run_process(RBC, "aoltv", "--loan-groups", report / "loan_groups.csv", "--out", out)
    files = StressFiles(report, [inbox / "market"], out / "aoltv.csv")
    inputs = load_inputs(QUARTER, files, load_rule())
    kernels = best_time(lambda: compute(inputs))  # the first call also compiles, and converts the tables

    command = [RBC, "stress", QUARTER, "--report", report, "--market", *files.market, "--aoltv", files.aoltv]
    whole = min((run_process(*command, "--out", out) for _ in range(3)), key=lambda usage: usage.seconds)
    single = run_process(*command, "--out", out, "--loan-level")
    print(single.output)
    return [
        Figure("The engine alone, both scenarios", kernels, "s"),
        Figure("`rbc stress`, files to capital", whole.seconds, "s", at_most=20),
        Figure("That over the engine alone", whole.seconds / kernels, "x", at_most=2),
        Figure("Its peak memory", whole.peak_gb, "GB", at_most=2),
        Figure("`rbc stress --loan-level`", single.seconds, "s", at_most=180),
        Figure("Its peak memory", single.peak_gb, "GB", at_most=2),
        Figure("`rbc --help`", _start_up("--help"), "s", at_most=1),
        Figure("`rbc calendar`", _start_up("calendar", QUARTER, "--json"), "s", at_most=1),
    ]


def _start_up(*arguments: object) -> float:
    return min(run_process(RBC, *arguments).seconds for _ in range(5))


if __name__ == "__main__":
    main(run)
