import hashlib
from datetime import UTC, datetime

import pytest

from pipelines.core.decisions import Decision, approved_version, decision_on, record_decision
from pipelines.core.errors import ProcessError
from pipelines.core.publications import published_version
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key
from pipelines.process.publication import publish

KEY = Key("aoltv", Quarter(2002, 4))


def stored(store, text, key=KEY):
    def build(folder, key, inputs, parameters):
        (folder / "aoltv.csv").write_text(text)
        (folder / "findings.csv").write_text("rule,severity,message,enterprise,file,line,field,value\n")
        return {"in_force_from": "2003Q2", "in_force_through": "2004Q1", "generated": False}

    return store.derive(key, build, parameters={"text": text})


def test_who_when_and_why_are_kept_and_a_retry_adds_nothing(store):
    version = stored(store, "one")
    record_decision(store, version, True, "analyst", "no anomalies", datetime(2003, 3, 3, tzinfo=UTC))
    record_decision(store, version, True, "analyst", "no anomalies")
    assert decision_on(store, version) == Decision(
        True, "analyst", "no anomalies", "2003-03-03T00:00:00+00:00"
    )
    assert len(store.versions(Key("review_aoltv", KEY.quarter))) == 1


def test_an_approval_covers_only_the_version_that_was_seen(store):
    first = stored(store, "one")
    record_decision(store, first, True, "analyst", "")
    second = stored(store, "two")
    assert approved_version(store, KEY) == first
    with pytest.raises(ProcessError, match="awaits review"):
        publish(store, second)
    record_decision(store, second, False, "analyst", "shifted")
    with pytest.raises(ProcessError, match="was rejected"):
        publish(store, second)
    assert not (store.home / "public").exists()


def test_publishing_posts_only_the_public_files_with_their_checksums(store):
    version = stored(store, "one")
    record_decision(store, version, True, "analyst", "")
    folder = publish(store, version)
    assert sorted(path.name for path in folder.iterdir()) == ["SHA256SUMS", "aoltv.csv"]
    assert (folder / "SHA256SUMS").read_text() == f"{hashlib.sha256(b'one').hexdigest()}  aoltv.csv\n"
    assert published_version(store, KEY) == version


def test_an_enterprises_own_data_is_never_published(store):
    version = stored(store, "one", Key("capital", KEY.quarter, "FNM"))
    record_decision(store, version, True, "analyst", "")
    with pytest.raises(ProcessError, match="confidential"):
        publish(store, version)
