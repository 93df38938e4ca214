"""The path under which `stress.records` was released."""

from stress.records import Record, Records, layout, record

__all__ = ["Record", "Records", "layout", "record"]
