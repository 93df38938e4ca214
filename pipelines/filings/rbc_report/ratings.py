"""Rating columns of an RBC Report, as the categories of Table 3-30."""

import numpy as np
import pandas as pd

from pipelines.core.errors import Fault
from pipelines.core.readers.declaration import faults_where
from stress.counterparty import Rating, rating_category
from stress.flows import Integers


def rating_faults(frame: pd.DataFrame, name: str) -> list[Fault]:
    unknown = [text for text in frame[name].dropna().unique() if not _is_rating(text)]
    cause = "is not a rating of Table 3-30; write cash, AAA, AA, A, BBB, unrated, or an agency's own symbol"
    return faults_where(frame, frame[name].isin(unknown), name, cause, rule="report-11") if unknown else []


def _is_rating(text: str) -> bool:
    try:
        rating_category(text)
    except ValueError:
        return False
    return True


def rating_codes(ratings: pd.Series, unrated: Rating = Rating.UNRATED) -> Integers:
    positions, distinct = pd.factorize(ratings)
    # An empty cell has position -1, which picks the last entry.
    categories = [*(rating_category(text, unrated) for text in distinct), unrated]
    return np.array(categories, dtype=np.int64)[positions]
