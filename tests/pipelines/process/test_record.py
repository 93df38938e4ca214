"""The home as the one record: its journal, what is left unfinished, and what results may not touch."""

import getpass
import json
import re
import shlex
import shutil
import subprocess
import zipfile
from datetime import date, timedelta

import pytest

from pipelines import api
from pipelines.core.errors import ProcessError
from pipelines.core.output import files_named, result_folder
from pipelines.core.store import Key, Store
from pipelines.process import amendments, by_command, failures, review
from pipelines.process.amendment_filing import Amendment
from pipelines.process.attention import survey
from pipelines.process.mail.capital import amendment_notes
from pipelines.process.standing import standing_approval
from pipelines.process.verify import journal_damage
from tests.conftest import ROOT
from tests.pipelines.process.homes import QUARTER, amended_copy, finalize, run_in
from tests.pipelines.process.mail.mailbox import written

NOTE = Key("note", QUARTER)
BACKUP = re.search("^flock .*", (ROOT / "docs/operations.md").read_text(), re.MULTILINE)[0]


def noted(home, count=3):
    store = Store(home)
    for number in range(count):
        store.receive(NOTE, [], {"reason": f"note {number}"})
    return store


def verify(rbc, home, *options):
    return rbc("verify", "--home", home, "--no-recompute", *options)


def completing_command(rbc, home):
    alarms = rbc("status", "--home", home, "--check")
    (line,) = alarms.out.splitlines()
    assert alarms.code == 1 and line.startswith("UNFINISHED")
    return shlex.split(re.search("`rbc (.*)`", line)[1])


def test_a_lost_version_is_missed_and_its_number_is_not_given_again(tmp_path, rbc):
    store = noted(tmp_path)
    aside = store.require(NOTE).path.rename(tmp_path / "aside")
    assert "note 2003Q2 version 3: is missing" in verify(rbc, tmp_path).err
    assert "LOST" in rbc("status", "--home", tmp_path, "--check").out
    assert store.receive(NOTE, [], {"reason": "later"}).number == 4
    assert api.sql(tmp_path, "select is_stored from journal order by entry")["is_stored"].tolist() == [
        True,
        True,
        False,
        True,
    ]
    aside.rename(store.require(NOTE).path.with_name("v0003"))
    assert verify(rbc, tmp_path).code == 0


@pytest.mark.parametrize(
    ("edit", "told"),
    [
        (lambda lines: [lines[0].replace("note 0", "nothing"), *lines[1:]], "line 1: has changed"),
        (lambda lines: [lines[0], lines[2]], "line 2: does not follow"),
        (lambda lines: lines[:1], "lacks entries"),
        (lambda lines: [], "lacks entries"),
    ],
)
def test_a_journal_that_is_edited_or_cut_is_damage(edit, told, tmp_path):
    store, file = noted(tmp_path), tmp_path / "journal.jsonl"
    file.write_text("".join(edit(file.read_text().splitlines(keepends=True))))
    assert told in " ".join(journal_damage(store))


def test_an_entry_that_a_kill_cut_short_is_written_again_with_the_same_hash(tmp_path):
    store, file = noted(tmp_path), tmp_path / "journal.jsonl"
    whole = file.read_text()
    file.write_text(whole[:-30])
    assert list(journal_damage(store)) == []
    store.receive(NOTE, [], {"reason": "later"})
    assert file.read_text().startswith(whole) and list(journal_damage(store)) == []


def test_a_home_of_the_first_release_gets_its_journal_and_keeps_every_byte(tmp_path):
    zipfile.ZipFile(ROOT / "tests/pipelines/core/store/format_1.zip").extractall(tmp_path)
    store = Store(next(tmp_path.rglob("store")).parent)
    files = {path: path.read_bytes() for path in store.root.rglob("*") if path.is_file()}
    foreseen = store.entries()
    assert len(foreseen) == sum(path.name == "manifest.json" for path in files) > 0
    assert list(journal_damage(store)) == [] and not (store.home / "journal.jsonl").exists()
    noted(store.home, 1)
    lines = [json.loads(each) for each in (store.home / "journal.jsonl").read_text().splitlines()]
    assert lines[:-1] == foreseen and [each["way"] for each in lines] == [None] * len(foreseen) + ["program"]
    assert all(path.read_bytes() == content for path, content in files.items())


def test_the_manuals_backup_restores_and_a_later_notice_shows_it_to_be_old(finished_store, rbc, tmp_path):
    home, restored = finished_store.home, tmp_path / "restored"
    with finished_store.lock("journal"):
        waiting = subprocess.Popen(BACKUP.replace("home", str(home)), shell=True)
        with pytest.raises(subprocess.TimeoutExpired):
            waiting.wait(0.5)
    assert waiting.wait() == 0
    assert finalize(rbc, home).code == 0
    (mail,) = written(home, "Final capital classification")
    head = re.search("[0-9a-f]{64}", mail.text)[0]
    assert head in mail.attachments["notice.html"].decode()
    last = api.sql(home, "from journal order by entry").iloc[-1]
    assert last[["who", "way", "why", "hash"]].tolist() == ["director", "command", "So determined", head]

    restored.mkdir()
    subprocess.run(["tar", "-xpf", f"{home}.tar", "-C", restored], check=True)
    assert verify(rbc, restored).code == verify(rbc, home, "--head", head).code == 0
    assert "from before that notice" in verify(rbc, restored, "--head", head).err
    shutil.copytree(home / "mail", restored / "mail", dirs_exist_ok=True)
    assert "notice of a decision that the journal lacks" in verify(rbc, restored).err


def test_the_manuals_backup_fails_only_if_the_archive_is_unsound(tmp_path):
    noted(tmp_path / "home")
    changing = BACKUP.replace(" tar ", " tar --checkpoint=1 --checkpoint-action='exec=touch home/note' ")
    (tmp_path / "home/note").write_bytes(bytes(50_000))
    commands = (changing.partition("||")[0], changing, BACKUP.replace("home.tar", "/dev/full"))
    assert [subprocess.run(each, shell=True, cwd=tmp_path).returncode for each in commands] == [1, 0, 1]


def test_a_run_that_was_stopped_shows_but_not_while_it_runs(finished_store, tiny_inbox, rbc, monkeypatch):
    home = finished_store.home

    def interrupted(*_):
        assert not any(each.alarm for each in survey(run_in(home))[1])
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(by_command, "_whole_quarter", interrupted)
        by_command.run_quarter(QUARTER, finished_store, tiny_inbox, [], "analyst")
    assert rbc(*completing_command(rbc, home), "--out", home.parent / "out").code == 0
    assert rbc("status", "--home", home, "--check").code == 0


@pytest.mark.parametrize("lost", ["withdrawn", "overturned"])
def test_news_of_a_decision_that_was_never_written_is_written(lost, finished_store, rbc):
    home = finished_store.home
    (home / "settings.toml").write_text('reviewers = ["analyst"]')
    answer = ("capital", QUARTER, "--enterprise", "FNM", "--as", "analyst", "--reason", "why", "--home", home)
    for verb in ("reject", "approve")[: 1 + (lost == "overturned")]:
        assert rbc("review", verb, *answer).code == 0
    (mail := next(home.glob(f"mail/written/{lost}-*"))).unlink()
    command = re.search("UNFINISHED.*`rbc (.*)`", rbc("status", "--home", home, "--check").out)[1]
    assert rbc(*shlex.split(command)).code == 0 and mail.exists()


@pytest.mark.parametrize("name", ["index.html", "hpi/2003Q1/SHA256SUMS"])
@pytest.mark.parametrize("replaced", [True, False])
def test_the_sites_page_and_checksums_are_verified_and_restored(
    name, replaced, finished, finished_store, rbc
):
    home = finished_store.home
    sound = (posted := home / "public" / name).read_bytes()
    shutil.copyfile(finished.out / "index.html", posted) if replaced else posted.unlink()
    assert f"{name}: is not the publi" in verify(rbc, home).err
    assert ("UNFINISHED" in rbc("status", "--home", home, "--check").out) == (name != "index.html")
    assert rbc("publish", "--home", home).code == 0 and posted.read_bytes() == sound


def test_a_note_that_is_cut_short_is_named(tmp_path, rbc):
    (tmp_path / "monitor.json").write_text("{")
    assert "monitor.json: is damaged" in rbc("status", "--home", tmp_path).err


@pytest.mark.parametrize("subject", ["Final", "Proposed"])
def test_a_notice_that_was_never_written_shows_with_the_command_that_writes_it(subject, finished_store, rbc):
    home = finished_store.home
    if subject == "Final":
        finalize(rbc, home)
    (home / "settings.toml").write_text('reviewers = ["analyst"]')
    next(home.glob(f"mail/written/{subject.lower()}-*FNM*")).unlink()
    assert rbc(*completing_command(rbc, home)).code == 0
    assert written(home, f"{subject} capital classification: Fannie")
    assert rbc("status", "--home", home, "--check").code == 0


def test_an_amendment_with_no_test_shows_and_its_filer_is_named(finished_store, tiny_inbox, rbc):
    home = finished_store.home
    shutil.copytree(tiny_inbox, home / "inbox")
    amendment = Amendment(QUARTER, "FNM", amended_copy(home), "it's late", date(2003, 8, 4), date(2003, 8, 5))
    report = amendments.validate(run_in(home, "FNM", kind="command"), amendment=amendment)
    filed = f"It was filed by a command of the system account {getpass.getuser()}."
    assert filed in amendment_notes(finished_store, report)
    assert rbc(*completing_command(rbc, home)).code == 0
    (asked,) = written(home, "Review wanted")
    assert f"filed by a command of the system account {getpass.getuser()}:" in " ".join(asked.text.split())
    (mail := next(home.glob("mail/written/amended-*"))).unlink()
    assert rbc(*completing_command(rbc, home)).code == 0 and mail.exists()
    assert rbc("status", "--home", home, "--check").code == 0


def test_a_backfill_shows_until_it_ends_or_its_approval_is_revoked(tmp_path, rbc):
    standing = ("review", "standing", QUARTER, QUARTER, "--reason", "history", "--home", tmp_path, "--as")
    (tmp_path / "settings.toml").write_text('reviewers = ["first", "second"]')

    def states(days=0):
        items = survey(run_in(tmp_path, today=date.today() + timedelta(days)))[1]
        return [str(each.state) for each in items if "backfill" in each.what]

    assert rbc(*standing, "first").code == 0
    review.note_backfill(run_in(tmp_path), QUARTER, QUARTER)
    assert (states(), states(3)) == (["to backfill"], ["UNFINISHED"])
    assert [rbc(*standing, name, "--revoke").code for name in ("operator", "second", "second")] == [1, 0, 1]
    assert states(3) == [] and not standing_approval(Store(tmp_path), QUARTER, backfill=True)
    assert rbc(*standing, "first").code == 0 and standing_approval(Store(tmp_path), QUARTER, backfill=True)


def test_a_refused_filing_is_one_line(tiny_inbox, tmp_path, rbc):
    inbox, home = shutil.copytree(tiny_inbox, tmp_path / "inbox"), tmp_path / "home"
    (inbox / "2003Q2/FNM/loans.txt").write_text("not a loan\n")
    rbc("run", QUARTER, "--inbox", inbox, "--home", home, "--approve-as", "a", "--out", tmp_path / "out")
    assert failures.open_failures(home)
    assert [line.split(":")[0] for line in rbc("status", "--home", home, "--check").out.splitlines()] == [
        "REFUSED"
    ]


def test_results_go_neither_to_the_site_nor_over_the_record_and_a_stray_is_named(
    finished_store, tiny_inbox, rbc, tmp_path
):
    home = finished_store.home
    (tmp_path / "link").symlink_to(home / "public")
    stored, filed = finished_store.require(Key("capital", QUARTER, "FNM")).path, tiny_inbox / "2003Q2/FNM"
    filings = (filed, filed / "rbc_report/x", tiny_inbox / "market")
    for out in (home / "public", tmp_path / "link/new", stored, home / "mail", *filings):
        with pytest.raises(ProcessError, match="Name another --out"), result_folder(out):
            pass
    assert rbc("report", QUARTER, "--home", home, "--out", home / "public").code == 1
    assert verify(rbc, home).code == 0
    (home / "public/hpi/statements.xlsx").write_text("confidential")
    assert "public/hpi/statements.xlsx: is public, and was never published" in verify(rbc, home).err


def test_a_folder_that_is_used_again_loses_older_results_and_dead_scratch_and_nothing_else(tmp_path):
    for name in ("old/monthly.csv", "kept/monthly.csv", "kept/mine.txt", ".rbc-dead/result/half.csv"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    with result_folder(tmp_path) as alive:
        with result_folder(tmp_path, files_named(tmp_path, "*/monthly.csv")):
            pass
        (alive / "new.csv").touch()
    assert sorted(str(each.relative_to(tmp_path)) for each in tmp_path.rglob("*")) == [
        "kept",
        "kept/mine.txt",
        "new.csv",
    ]


def test_all_but_the_public_site_is_closed_to_other_users(finished_store):
    home = finished_store.home
    subprocess.run(["chmod", "-R", "o+rX", home], check=True)
    noted(home, 1)
    assert [each.name for each in home.glob("[!.]*") if each.stat().st_mode & 0o007] == ["public"]


def test_a_url_is_no_inbox(tmp_path, rbc):
    options = ("--home", tmp_path, "--approve-as", "a", "--out", tmp_path / "out")
    assert "is a URL" in rbc("run", QUARTER, "--inbox", "s3://filings/rbc", *options).err
    for option in ("--home", "--out"):
        assert "is a URL" in rbc("run", QUARTER, "--inbox", tmp_path, *options, option, "s3://rbc").err
    (tmp_path / "settings.toml").write_text('inbox = "sftp://filings.example/rbc"')
    assert "is a URL" in rbc("status", "--home", tmp_path, "--check").out
