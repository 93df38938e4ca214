import subprocess
import sys

PROGRAM = """
import sys
from pipelines import api
from pipelines.cli.main import main

home, out, overrides = sys.argv[1:]
result = ["2003Q2", "--enterprise", "FNM", "--home", home]
for command in (
    ["explain", *result, "G000001"],
    ["what-if", *result, "--overrides", overrides, "--out", out],
    ["status", "--home", home],
):
    try:
        main(command)
    except SystemExit as ending:
        assert not ending.code, command
api.stored_test(home, "2003Q2", "FNM").explain("G000001")
print("great_expectations" in sys.modules)
"""


def test_a_question_about_a_stored_result_does_not_import_great_expectations(finished_store, tmp_path):
    overrides = tmp_path / "overrides.toml"
    overrides.write_text("[loan_losses]\nallow_gain_on_default = false\n")
    command = [sys.executable, "-c", PROGRAM, finished_store.home, tmp_path / "out", overrides]
    run = subprocess.run(command, capture_output=True, text=True)
    assert (run.returncode, run.stdout.splitlines()[-1:]) == (0, ["False"]), run.stderr
    assert "leak" not in run.stderr  # DuckDB 2.0.0 warned of leaks at exit
