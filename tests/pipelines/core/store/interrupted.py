"""A program for test_durability: files, computes, reviews and publishes, and is interrupted as told.

It runs apart from pytest because it forks, and kills the fork.
"""

import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

from pipelines.core.decisions import record_decision
from pipelines.core.publications import published_version
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store
from pipelines.process.publication import posted_damage, publish
from pipelines.process.verify import journal_damage, stored_damage

FILING, TABLE = Key("filing", Quarter(2002, 4)), Key("aoltv", Quarter(2002, 4))
CHANGES_TO_DISK = {"os.mkdir", "os.rename", "os.remove", "os.rmdir", "os.chmod", "os.truncate"}


def build(folder, key, inputs, parameters):
    (folder / "aoltv.csv").write_text(inputs["filing"].filed[0].read_text().upper())
    (folder / "notes.txt").write_text("a second file")
    return {"in_force_from": "2003Q2", "in_force_through": "2004Q1", "generated": False}


def close_quarter(store, file):
    table = store.derive(TABLE, build, {"filing": store.receive(FILING, [file])})
    record_decision(store, table, True, "analyst", "sound")
    publish(store, table)


def holdings(store):
    """What the store holds, having confirmed that all of it is whole."""
    assert [problem for key in store.keys() for problem in stored_damage(store, key)] == []
    assert list(journal_damage(store)) == []
    posted = (store.home / "public" / "aoltv" / "2002Q4" / "aoltv.csv").read_text()
    return [version.file("aoltv.csv").read_text() for version in store.versions(TABLE)], posted


def require_finished(store, old, new):
    assert holdings(store) == ([old, new], new)
    assert published_version(store, TABLE).number == 2 and not list(posted_damage(store, TABLE))
    assert len(store.versions(FILING)) == 2


def killed_at_write(number, work):
    """Run `work` in a fork that dies just before its nth change to the disk. False if it got through."""
    if child := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return bool(status)
    writes = itertools.count(1)

    def watch(event, arguments):
        writing = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (writing or event in CHANGES_TO_DISK) and next(writes) == number:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    work()
    os._exit(0)


def kill_at_each_write(folder):
    file, before, store = folder / "filed.txt", Store(folder / "before"), Store(folder / "home")
    file.write_text("old")
    close_quarter(before, file)
    file.write_text("new")
    for number in itertools.count(1):
        shutil.rmtree(store.home, ignore_errors=True)
        shutil.copytree(before.home, store.home)
        killed = killed_at_write(number, lambda: close_quarter(store, file))
        assert holdings(store) in [(["OLD"], "OLD"), (["OLD", "NEW"], "OLD"), (["OLD", "NEW"], "NEW")]
        close_quarter(store, file)
        require_finished(store, "OLD", "NEW")
        if not killed:
            break
    return number - 1


def fill_the_disk(folder):
    """`folder / "disk"` is a small file system. Each try has one more block free than the last."""
    file, store, ballast = folder / "filed.txt", Store(folder / "disk" / "home"), folder / "disk" / "ballast"
    for free_blocks in itertools.count():
        shutil.rmtree(store.home, ignore_errors=True)
        file.write_text("old")
        close_quarter(store, file)
        file.write_text("new" * 3000)
        ballast.write_bytes(bytes(shutil.disk_usage(store.home).free - 4096 * free_blocks))
        try:
            close_quarter(store, file)
        except OSError as error:
            assert "No space left" in str(error)
        else:
            break
        assert set(holdings(store)[0]) <= {"OLD", "NEW" * 3000}
        ballast.unlink()
        close_quarter(store, file)
        require_finished(store, "OLD", "NEW" * 3000)
    return free_blocks


if __name__ == "__main__":
    print(globals()[sys.argv[1]](Path(sys.argv[2])))
