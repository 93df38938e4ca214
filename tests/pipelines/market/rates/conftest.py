import pandas as pd
import pytest


@pytest.fixture
def table(examples):
    """The example history as text, for a test to change and save."""
    return pd.read_csv(examples / "rate_history.csv", dtype=str)


@pytest.fixture
def save(tmp_path):
    def write(content, name="rates.csv"):
        file = tmp_path / name
        file.parent.mkdir(exist_ok=True)
        file.write_text(content if isinstance(content, str) else content.to_csv(index=False))
        return file

    return write
