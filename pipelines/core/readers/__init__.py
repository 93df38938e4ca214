"""The one reader of every file that users supply. Start at `pipelines.core.readers.reader`."""
