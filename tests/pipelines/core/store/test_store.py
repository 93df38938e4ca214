import hashlib
import json

import pytest

from pipelines.core.errors import InputRefused, MissingInput, ProcessError
from pipelines.core.quarter import Quarter
from pipelines.core.store import Key, Store, StoreDamaged

FILING, TOTAL = (Key(dataset, Quarter(2003, 2), "FNM") for dataset in ("filing", "total"))


def build_total(folder, key, inputs, parameters):
    total = sum(map(int, inputs["filing"].filed[0].read_text().split())) * parameters.get("times", 1)
    (folder / "total.txt").write_text(str(total))
    return {"total": total}


@pytest.fixture
def numbers(tmp_path):
    (tmp_path / "numbers.txt").write_bytes(b"1 2\r\n")
    return tmp_path / "numbers.txt"


def total_of(store, file, **parameters):
    return store.derive(TOTAL, build_total, {"filing": store.receive(FILING, [file])}, parameters)


def test_a_manifest_leads_back_to_the_filed_bytes(store, numbers):
    version = total_of(store, numbers, times=2)
    filing = store.input_of(version, "filing")
    assert filing.filed[0].read_bytes() == b"1 2\r\n"
    assert list(filing.manifest["files"].values()) == [hashlib.sha256(b"1 2\r\n").hexdigest()]
    assert (version.manifest["format_version"], version.parameters, version.details) == (
        1,
        {"times": 2},
        {"total": 6},
    )
    assert store.keys() == [FILING, TOTAL]


def test_a_rerun_is_a_no_op_and_a_change_is_a_new_version(store, numbers):
    first = total_of(store, numbers)
    assert total_of(store, numbers) == first
    total_of(store, numbers, times=10)
    numbers.write_text("5")
    total_of(store, numbers)
    assert [version.file("total.txt").read_text() for version in store.versions(TOTAL)] == ["3", "30", "5"]


def test_the_same_contents_have_the_same_digest_in_any_home(store, numbers, tmp_path):
    assert total_of(store, numbers).digest == total_of(Store(tmp_path / "other"), numbers).digest


def test_a_failed_build_leaves_no_version(store, numbers):
    numbers.write_text("one")
    with pytest.raises(ValueError, match="one"):
        total_of(store, numbers)
    with pytest.raises(MissingInput, match="total 2003Q2 FNM"):
        store.require(TOTAL)


def test_a_missing_file_is_refused_by_name(store, tmp_path):
    with pytest.raises(InputRefused, match=r"absent\.txt"):
        store.receive(FILING, [tmp_path / "absent.txt"])


@pytest.mark.parametrize("name", ["total.txt", "manifest.json"])
def test_damage_is_never_read_and_a_rerun_replaces_it(name, store, numbers):
    file = total_of(store, numbers).path / name
    file.write_text(file.read_text().replace("3", "4"))
    with pytest.raises(StoreDamaged, match=name):
        store.require(TOTAL).file("total.txt")
    repaired = total_of(store, numbers)
    assert (repaired.number, repaired.file("total.txt").read_text()) == (2, "3")


def test_nothing_is_built_on_a_damaged_input(store, numbers):
    filing = store.receive(FILING, [numbers])
    filing.filed[0].write_text("9")
    with pytest.raises(StoreDamaged, match=r"numbers\.txt"):
        store.derive(TOTAL, build_total, {"filing": filing})


def test_a_newer_format_asks_for_an_upgrade(store, numbers):
    (total_of(store, numbers).path / "manifest.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(ProcessError, match="upgrade"):
        total_of(store, numbers)


@pytest.mark.parametrize(("dataset", "enterprise"), [("../x", None), ("total", "../FNM")])
def test_a_key_cannot_leave_the_store(dataset, enterprise):
    with pytest.raises(ValueError, match="not a key"):
        Key(dataset, Quarter(2003, 2), enterprise)
