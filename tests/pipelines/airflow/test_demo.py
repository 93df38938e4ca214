import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from platformdirs import user_cache_dir

from pipelines.airflow.runner import DagFailed, Outcome
from pipelines.capital.warm_up import warm_up
from pipelines.core.store import Store
from tests.conftest import ROOT
from tests.files import contents
from tests.pipelines.process.mail.mailbox import written

RBC = Path(sys.executable).with_name("rbc")


def records(home):
    """All but the time of a decision and the wording of its authority."""
    store = Store(home)
    stored = {
        str(version): (version.details["reviewer"], version.details["approved"], version.manifest["inputs"])
        if key.dataset.startswith("review_")
        else version.digest
        for key in store.keys()
        if key.dataset != "standing_approval"
        for version in store.versions(key)
    }
    mails = sorted((mail.subject, mail.recipients, sorted(mail.attachments)) for mail in written(home))
    return stored, mails, contents(home / "public")


def test_the_demo_runs_the_dags_to_the_records_of_rbc_run_and_leaves_the_users_setup_alone(tmp_path, rbc):
    own = tmp_path / "own"
    own.mkdir()
    (tmp_path / "demo/home/store").mkdir(parents=True)
    for earlier in ("DEMO.txt", "store/earlier"):
        (tmp_path / "demo/home" / earlier).touch()
    settings = {
        "HOME": str(own),
        "NUMBA_CACHE_DIR": os.environ.get("NUMBA_CACHE_DIR") or user_cache_dir("ofheo-rbc"),
        "RBC_INBOX": str(own / "inbox"),
        "AIRFLOW__DATABASE__SQL_ALCHEMY_CONN": f"sqlite:///{own}/airflow.db",
    }
    warm_up()  # or else the demo would say that it compiles
    demo = subprocess.run(
        [RBC, "demo"], cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True
    )
    assert (demo.returncode, demo.stderr) == (0, "")
    assert demo.stdout.count("Requirement") == demo.stdout.count("Binding scenario") == 2
    snapshot = (ROOT / "README.md").read_text().partition("```text\n")[2].partition("```")[0]
    assert snapshot in demo.stdout
    assert [path.name for path in own.iterdir() if not path.name.startswith(".")] == []

    out, home = tmp_path / "demo", tmp_path / "demo/home"
    assert not (home / "store/earlier").exists()
    assert all(
        (out / name).is_file() for name in ("average_loan_size.xlsx", "aoltv.csv", "capital/FHLM/monthly.csv")
    )
    assert json.loads(rbc("status", "--json", "--home", home).out)["2003Q2"] == {
        "FNM loans": "accepted",
        "FHLM loans": "loans used",
        "loan size": "published",
        "rates": "accepted",
        "HPI": "-",
        "FNM report": "accepted",
        "FHLM report": "accepted",
        "AOLTV": "-",
        "FNM capital": "approved",
        "FHLM capital": "approved",
    }
    first_question = re.search(r"`rbc (explain .*) --home", (ROOT / "README.md").read_text())[1]
    assert "product(PROD)=frm30" in rbc(*first_question.split(), "--home", home).out
    # Two loan filings, four reports, the rates and the HPI.
    assert len(written(home, "Accepted")) == 8

    plain = tmp_path / "plain"
    places = ("--inbox", home / "inbox", "--home", plain, "--out", tmp_path / "out")
    assert rbc("run", "2003Q2", "--approve-as", "demo", *places).code == 0
    assert records(plain) == records(home)


def test_the_demo_does_not_replace_a_real_home(tmp_path, rbc):
    (tmp_path / "home/store").mkdir(parents=True)
    refusal = rbc("demo", "--out", tmp_path)
    assert refusal.code == 1 and "is not from an earlier demo" in refusal.err
    assert (tmp_path / "home/store").is_dir()


@pytest.mark.parametrize("states", [{}, {"take_in": "success", "review": "skipped"}, {"take_in": "failed"}])
def test_a_run_counts_only_if_its_tasks_ran(states):
    with pytest.raises(DagFailed):
        Outcome("a_dag", states, {}, []).require_success()
