"""The bytes that leave the agency for a version: the same for its reviewer, the site and the mail."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.core.store import Version
from pipelines.process.datasets import DATASETS


def public_files(version: Version) -> dict[str, bytes]:
    """Empty for a confidential dataset."""
    dataset = DATASETS[version.key.dataset]
    if dataset.write_public is None:
        return {name: version.file(name).read_bytes() for name in dataset.public}
    with TemporaryDirectory(prefix="rbc-") as scratch:
        dataset.write_public(version, Path(scratch))
        return {name: Path(scratch, name).read_bytes() for name in dataset.public}
