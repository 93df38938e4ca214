"""Which code made a result: the release, and a hash that tells apart two builds of one release."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

from pipelines.core.resources import resource


@cache
def code_version() -> str:
    packages = Path(__file__).resolve().parents[2]
    sources = [
        *(file for file in sorted(packages.glob("pipelines/**/*.py")) if "bundled" not in file.parts),
        *sorted(packages.glob("stress/**/*.py")),
        *sorted(resource("sql").rglob("*.sql")),
        *sorted(resource("expectations").glob("*.json")),
        *sorted(resource("include").rglob("*.toml")),
    ]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sources)).hexdigest()
    return f"{version('ofheo-rbc')}+{digest[:12]}"
