"""hpipy's weighted repeat-sales index on a file of sales. Runs in hpipy's own environment."""

import importlib.util
import sys

import pandas as pd

# The package's __init__ imports PyTorch, for models that are not used here.
sys.modules["hpipy"] = importlib.util.module_from_spec(importlib.util.find_spec("hpipy"))

from hpipy.price_index import RepeatTransactionIndex  # noqa: E402

sales = pd.read_csv(sys.argv[1], parse_dates=["sale_date"]).reset_index(names="sale_id")
index = RepeatTransactionIndex.create_index(
    sales,
    date="sale_date",
    price="sale_price",
    prop_id="property_id",
    trans_id="sale_id",
    periodicity="Q",
    estimator="weighted",
    log_dep=True,
)
print(*index.value)
