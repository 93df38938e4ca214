"""The secrets, and the compose file that uses them. No container is started."""

import json
import re
import subprocess
import sys

import pytest
import yaml

from pipelines.airflow.stack.local import LocalStack, missing_parts
from pipelines.core.settings import Smtp, load_settings
from tests.conftest import ROOT

COMPOSE = ROOT / "docker-compose.yaml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]


@pytest.fixture
def compose_env(rbc, monkeypatch):
    def write(folder):
        folder.mkdir(exist_ok=True)
        monkeypatch.chdir(folder)
        assert rbc("compose-env").code == 0
        return dict(re.findall(r"^(\w+)='(.*)'$", (folder / ".env").read_text(), re.MULTILINE))

    return write


def test_the_compose_file_fits_the_schema():
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", COMPOSE]
    checked = subprocess.run(command, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stdout


def test_ports_are_published_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", [])]
    assert sorted(ports) == ["127.0.0.1:8025:8025", "127.0.0.1:8080:8080"]


def test_whatever_airflow_needs_running_has_a_health_check():
    unchecked = {name for name, service in SERVICES.items() if "healthcheck" not in service}
    assert unchecked == {"mail", "migrate", "monitor"}


def test_the_catcher_is_used_only_where_no_server_is_set(tmp_path, monkeypatch):
    for name, value in SERVICES["worker"]["environment"].items():
        if name.startswith("RBC_") and value is not None:
            monkeypatch.setenv(name, value)
    own = '[smtp]\nport = 587\nusername = "rbc"\npassword = "secret"\n'
    (tmp_path / "settings.toml").write_text(own)
    assert load_settings(tmp_path).smtp == Smtp("mail", 1025, "none", "", "")
    (tmp_path / "settings.toml").write_text(own + 'host = "localhost"\n')
    assert load_settings(tmp_path).smtp == Smtp("localhost", 587, "starttls", "rbc", "secret")


def test_every_variable_is_required_and_generated(tmp_path, compose_env):
    used = re.findall(r"\$\{(\w+)(..)", COMPOSE.read_text())
    assert {operator for _, operator in used} == {":?"}
    assert {name for name, _ in used} == compose_env(tmp_path).keys()


def test_secrets_are_private_differ_between_installations_and_survive_a_rerun(tmp_path, compose_env):
    first, other = compose_env(tmp_path / "a"), compose_env(tmp_path / "b")
    assert {name for name in first if first[name] == other[name]} == {"OWNER", "USERS"}
    assert compose_env(tmp_path / "a") == first
    passwords = tmp_path / "a/home/containers/passwords.json"
    assert len(set(json.loads(passwords.read_text()).values())) == 4
    assert [path.stat().st_mode & 0o777 for path in (passwords, tmp_path / "a/.env")] == [0o600, 0o600]


def test_a_users_own_env_file_is_not_overwritten(tmp_path, rbc, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / ".env").write_text("MINE=1\n")
    assert rbc("compose-env").code == 1
    assert (tmp_path / ".env").read_text() == "MINE=1\n"


@pytest.mark.skipif(bool(missing_parts()), reason="needs Postgres and Redis")
def test_the_containers_get_every_variable_that_the_tested_stack_has(tmp_path):
    local = LocalStack(load_settings(tmp_path), tmp_path, port=8080).variables
    in_image = re.findall(r"(\w+)=", (ROOT / "Dockerfile").read_text())
    assert local.keys() - SERVICES["worker"]["environment"].keys() - set(in_image) == set()
