"""The bytes that leave the agency for a version: the same for its reviewer, the site and the mail."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pipelines.core.store import Version
from pipelines.process.datasets import DATASETS


def public_files(version: Version) -> dict[str, bytes]:
    """Empty for a confidential dataset. An HPI may have no divisions."""
    dataset = DATASETS[version.key.dataset]
    if dataset.write_public is None:
        held = (name for name in dataset.public if name in version.manifest["files"])
        return {name: version.file(name).read_bytes() for name in held}
    with TemporaryDirectory(prefix="rbc-") as scratch:
        dataset.write_public(version, Path(scratch))
        return {name: Path(scratch, name).read_bytes() for name in dataset.public}
