"""The quarterly process, in layers: docs/architecture.md."""

from pipelines.core.moved import keep_old_paths

keep_old_paths()
