"""Passwords and keys, generated on first use and kept in files that only their owner reads."""

import base64
import json
import os
import secrets
from collections.abc import Iterable
from pathlib import Path

from pipelines.core.errors import ProcessError
from pipelines.core.settings import Settings

OPERATOR = "operator"
MONITOR = "rbc-monitor"
SERVICE_SECRETS = ("POSTGRES_PASSWORD", "REDIS_PASSWORD", "JWT_SECRET", "API_SECRET", "FERNET_KEY")

_ENV_HEADER = "# Written by `rbc compose-env`. It holds secrets.\n"


def new_secret(name: str) -> str:
    if name == "FERNET_KEY":
        return base64.urlsafe_b64encode(secrets.token_bytes(32)).decode()
    # Airflow signs tokens with HS512, which wants a key of 64 bytes.
    return secrets.token_hex(64 if name == "JWT_SECRET" else 16)


def kept_secrets(path: Path, names: Iterable[str]) -> dict[str, str]:
    """The secrets in the JSON file `path`, with a new one added for each name that has none."""
    kept = json.loads(path.read_text()) if path.exists() else {}
    complete = {name: new_secret(name) for name in names} | kept
    if complete != kept:
        write_private(path, json.dumps(complete, indent=1) + "\n")
    return complete


def write_private(path: Path, text: str) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
        file.write(text)


def user_roles(settings: Settings) -> dict[str, str]:
    """Airflow's accounts. `access.jobs` adds to a viewer's rights what their job needs."""
    viewers = [*settings.reviewers, *settings.hpi_reviewers, settings.director, MONITOR]
    return dict.fromkeys(viewers, "viewer") | {OPERATOR: "admin"}


def monitor_password() -> str:
    file = os.environ.get("AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE")
    return os.environ.get("RBC_MONITOR_PASSWORD") or (
        json.loads(Path(file).read_text()).get(MONITOR, "") if file else ""
    )


def user_list(settings: Settings) -> str:
    return ",".join(f"{user}:{role}" for user, role in user_roles(settings).items())


def write_compose_env(path: Path, settings: Settings) -> Path:
    """Write Compose's variables to `path`, and return the file of users' passwords.

    Run again, it keeps the secrets, which the database was made with, and adds new users.
    """
    state = settings.home / "containers"
    state.mkdir(parents=True, exist_ok=True)
    settings.inbox.mkdir(parents=True, exist_ok=True)
    kept_secrets(state / "passwords.json", user_roles(settings))
    variables = kept_secrets(state / "secrets.json", SERVICE_SECRETS) | {
        "HOME_FOLDER": str(settings.home),
        "OWNER": f"{os.getuid()}:{os.getgid()}",
        "USERS": user_list(settings),
    }
    if path.exists() and not path.read_text().startswith(_ENV_HEADER):
        raise ProcessError(f"{path}: exists, and `rbc compose-env` did not write it. Move it away first.")
    write_private(path, _ENV_HEADER + "".join(f"{name}='{value}'\n" for name, value in variables.items()))
    return state / "passwords.json"
