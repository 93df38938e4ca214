"""How one installation runs: include/settings.toml, then the home's settings.toml, then RBC_* variables."""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from pipelines.core.errors import Fault, InputRefused
from pipelines.core.home import NOT_A_FOLDER, is_url, require_not_url
from pipelines.core.resources import resource
from pipelines.core.rule_texts import DEFAULT_TEXT, text_choices
from pipelines.core.toml_file import line_of, read_toml

SETTINGS_FILE = "settings.toml"
_logger = logging.getLogger(__name__)
_LAST_GOOD_FILE = ".settings.last-good.toml"

_ADDRESS = re.compile(r"[A-Za-z0-9.!#$%&'*+/=?^_`{|}~-]+@[A-Za-z0-9.-]+")
_HOST_AND_PORT = re.compile(r"([A-Za-z0-9._-]+):([1-9][0-9]{0,4})")
_USER = re.compile(r"[A-Za-z0-9._@-]+")
# Who gets the mail of an office of Guideline 401 that has no address of its own.
_COVERED_BY = {"opar": "oramd", "otim": "oit", "ocs": "oramd"}
_KINDS = {
    int: "a whole number, 0 or more",
    str: "text in quotes",
    list: "a list of texts in quotes",
    bool: "true or false",
}


class BadSettings(InputRefused):
    """Its faults quote no filing and no password, so they may be mailed."""


@dataclass(frozen=True)
class Waiting:
    poll_seconds: int
    settle_seconds: int
    patience_days: int
    retry_seconds: int


@dataclass(frozen=True)
class Thresholds:
    count_percent: int
    balance_percent: int
    account_percent: int
    average_percent: int
    rate_basis_points: int
    ltv_points: int
    share_points: int
    material_percent: int


@dataclass(frozen=True)
class Smtp:
    host: str
    port: int
    security: str
    username: str
    password: str = field(repr=False)
    ca_file: Path | None = None


@dataclass(frozen=True)
class Settings:
    home: Path
    inbox: Path
    market: tuple[Path, ...]
    reviewers: tuple[str, ...]
    hpi_reviewers: tuple[str, ...]
    """Empty: the same as `reviewers`."""
    names_reviewers: bool
    """Whether `reviewers` is this installation's own choice, and not the default."""
    director: str
    waiting: Waiting
    sender: str
    addresses: Mapping[str, tuple[str, ...]]
    """By audience: ORAMD, OIT, OER, OPAR, OTIM, OCS, DIRECTOR, FNM and FHLM."""
    smtp: Smtp
    comparison: Thresholds
    rule: str = DEFAULT_TEXT
    """Which text of the rule, as `--rule` spells it."""


def load_settings(home: Path | None = None) -> Settings:
    """The settings of `home`, by default the folder that RBC_HOME names, or else ./home."""
    require_not_url(home or os.environ.get("RBC_HOME", ""))
    home = _home(home)
    values = _read(resource("include", SETTINGS_FILE))
    sources: dict[str, str | Path] = dict.fromkeys(values, SETTINGS_FILE)
    try:
        for source, name, value in [*_from_file(home), *_from_variables(values)]:
            if name == "rule" and type(value) is int:  # a year is natural without quotes
                value = str(value)
            _check_kind(source, name, value, values)
            values[name], sources[name] = value, source
    except InputRefused as refusal:
        raise BadSettings(refusal.faults) from None
    faults = [_fault(sources[name], name, cause) for name, cause in _problems(values)]
    if faults:
        raise BadSettings(faults)
    return _settings(home, values, sources)


def settings_without_faults(home: Path | None = None) -> Settings:
    """Leaves out whatever is faulty, for parsing the DAGs and raising the alarm. No step may run on these."""
    home, defaults = _home(home), _read(resource("include", SETTINGS_FILE))
    values, given = dict(defaults), _from_variables(defaults)
    for file in (SETTINGS_FILE, _LAST_GOOD_FILE):
        with suppress(InputRefused, OSError):
            given = _from_file(home, file) + given
            break
    for source, name, value in given:
        with suppress(InputRefused):
            _check_kind(source, name, value, defaults)
            values[name] = value
    # A default address is nobody's, so a faulty list keeps what is sound in it, or is left empty.
    listed = {
        name: given for name, given in values.items() if name.startswith("addresses.") and type(given) is list
    }
    values |= {name: defaults[name] for name, _ in _problems(values)}
    for name, texts in listed.items():
        theirs = {
            text.lower()
            for other in ("addresses.fnm", "addresses.fhlm")
            if other != name
            for text in listed[other]
        }
        values[name] = [text for text in texts if _ADDRESS.fullmatch(text) and text.lower() not in theirs]
    return _settings(home, values, dict.fromkeys(values, SETTINGS_FILE))


def load_and_back_up_settings(home: Path | None = None) -> Settings:
    """Keeps a copy of a good file, for `settings_without_faults` to use when it is no longer TOML."""
    file, copy = (_home(home) / name for name in (SETTINGS_FILE, _LAST_GOOD_FILE))
    content = file.read_bytes() if file.exists() else None
    settings = load_settings(home)
    if content is not None and not (copy.exists() and copy.read_bytes() == content):
        copy.touch(mode=0o600)  # it may hold the password
        copy.write_bytes(content)
    return settings


def _home(home: Path | None) -> Path:
    return (home or Path(os.environ.get("RBC_HOME") or "home")).expanduser().absolute()


def _settings(home: Path, values: Mapping[str, Any], sources: Mapping[str, str | Path]) -> Settings:
    addresses = _section(values, "addresses")
    return Settings(
        home=home,
        inbox=home / Path(values["inbox"]).expanduser(),
        market=tuple(home / Path(path).expanduser() for path in values["market"]),
        reviewers=tuple(values["reviewers"]),
        hpi_reviewers=tuple(values["hpi_reviewers"]),
        names_reviewers=sources["reviewers"] != SETTINGS_FILE,
        director=values["director"],
        waiting=Waiting(**_section(values, "waiting")),
        sender=addresses.pop("sender"),
        addresses={
            name.upper(): tuple(listed or addresses[_COVERED_BY.get(name, name)])
            for name, listed in addresses.items()
        },
        smtp=_smtp(_section(values, "smtp"), home),
        comparison=Thresholds(**_section(values, "comparison")),
        rule=values["rule"],
    )


def _smtp(section: Mapping[str, Any], home: Path) -> Smtp:
    if not section["host"] and (catcher := _HOST_AND_PORT.fullmatch(section["catcher"])):
        return Smtp(catcher[1], int(catcher[2]), "none", "", "")
    ca_file = home / Path(section["ca_file"]).expanduser() if section["ca_file"] else None
    return Smtp(
        section["host"],
        section["port"],
        section["security"],
        section["username"],
        section["password"],
        ca_file,
    )


def _read(path: Path) -> dict[str, Any]:
    """A settings file, with the keys of its sections spelled `section.key`."""
    flat = {}
    for name, value in read_toml(path).items():
        if isinstance(value, dict):
            flat.update({f"{name}.{key}": inner for key, inner in value.items()})
        else:
            flat[name] = value
    return flat


def _from_file(home: Path, file: str = SETTINGS_FILE) -> list[tuple[str | Path, str, Any]]:
    path = home / file
    return [(path, name, value) for name, value in _read(path).items()] if path.exists() else []


def _from_variables(defaults: Mapping[str, Any]) -> list[tuple[str | Path, str, Any]]:
    names = {"RBC_" + name.replace(".", "_").upper(): name for name in defaults}
    for variable in os.environ.keys() - names.keys():
        if variable.upper().startswith("RBC_"):
            _warn_if_misspelt(variable, tuple(names))
    return [
        (variable, name, _typed(os.environ[variable], defaults[name]))
        for variable, name in names.items()
        if variable in os.environ
    ]


@cache
def _warn_if_misspelt(variable: str, known: tuple[str, ...]) -> None:
    if close := difflib.get_close_matches(variable.upper(), known, 1, 0.85):
        _logger.warning("%s is no setting, and is ignored. Did you mean %s?", variable, close[0])


def _typed(text: str, default: Any) -> Any:
    if isinstance(default, list):
        return [item.strip() for item in text.split(",") if item.strip()]
    if isinstance(default, bool):
        return {"true": True, "false": False}.get(text.strip().lower(), text)
    if isinstance(default, int) and text.strip().isdecimal():
        return int(text)
    return text


def _check_kind(source: str | Path, name: str, value: Any, known: Mapping[str, Any]) -> None:
    if name not in known:
        raise InputRefused(_fault(source, name, f"is not a setting; those are {', '.join(known)}"))
    kind = type(known[name])
    if (
        type(value) is not kind
        or (kind is int and value < 0)
        or (kind is list and not all(isinstance(item, str) for item in value))
    ):
        shown = None if name == "smtp.password" else str(value)
        raise InputRefused(_fault(source, name, f"must be {_KINDS[kind]}", shown))


def _fault(source: str | Path, name: str, cause: str, value: str | None = None) -> Fault:
    line = line_of(source, name.rpartition(".")[2]) if isinstance(source, Path) else None
    return Fault(str(source), cause, line, name, value, rule="settings-02")


def _problems(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    problems = _address_problems(_section(values, "addresses"))
    # Airflow lets anyone answer a review that is assigned to nobody.
    if not values["reviewers"]:
        problems.append(("reviewers", "must name at least one user"))
    for name, users in (
        ("reviewers", values["reviewers"]),
        ("hpi_reviewers", values["hpi_reviewers"]),
        ("director", [values["director"]]),
    ):
        problems += [(name, f"{user!r} is not a user name") for user in users if not _USER.fullmatch(user)]
    for name, paths in (("inbox", [values["inbox"]]), ("market", values["market"])):
        problems += [(name, f"{path!r} {NOT_A_FOLDER}") for path in paths if is_url(path)]
    if values["rule"] not in text_choices():
        problems.append(("rule", f"must be one of {', '.join(text_choices())}"))
    if not values["waiting.poll_seconds"]:
        problems.append(("waiting.poll_seconds", "must be 1 or more"))
    return problems + _smtp_problems(_section(values, "smtp"))


def _smtp_problems(smtp: Mapping[str, Any]) -> list[tuple[str, str]]:
    problems = []
    if smtp["security"] not in ("starttls", "tls", "none"):
        problems.append(("smtp.security", "must be starttls, tls or none"))
    if not 0 < smtp["port"] < 2**16:
        problems.append(("smtp.port", "must be from 1 to 65535"))
    catcher = _HOST_AND_PORT.fullmatch(smtp["catcher"])
    if smtp["catcher"] and not (catcher and int(catcher[2]) < 2**16):
        problems.append(("smtp.catcher", "must be a host and a port, as in mail:1025"))
    in_the_clear = smtp["security"] == "none" and smtp["host"] and not _is_loopback(smtp["host"])
    if smtp["username"] and in_the_clear and not smtp["allow_unencrypted_login"]:
        cause = (
            f"none would send the password to {smtp['host']} unencrypted: "
            "use starttls or tls, or set smtp.allow_unencrypted_login = true"
        )
        problems.append(("smtp.security", cause))
    return problems


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def _address_problems(section: Mapping[str, Any]) -> list[tuple[str, str]]:
    lists = {name: [value] if name == "sender" else value for name, value in section.items()}
    problems = []
    for name, listed in lists.items():
        causes = [f"{text!r} is not a mail address" for text in listed if not _ADDRESS.fullmatch(text)]
        if not listed and name not in _COVERED_BY:
            causes.append("must hold at least one address")
        if name in ("fnm", "fhlm"):
            others = {text.lower() for other in lists.keys() - {name, "sender"} for text in lists[other]}
            causes += [
                f"{text} is on another list too, and would get mail about the other Enterprise"
                for text in listed
                if text.lower() in others
            ]
        problems += [(f"addresses.{name}", cause) for cause in causes]
    return problems


def _section(values: Mapping[str, Any], section: str) -> dict[str, Any]:
    prefix = f"{section}."
    return {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
