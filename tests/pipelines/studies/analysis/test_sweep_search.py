import pytest

from pipelines.studies.analysis.sweep_search import Threshold, smallest_fall


@pytest.mark.parametrize(
    ("happens", "also_try", "expected"),
    [
        (lambda fall: fall > 0.31415, [], Threshold(0.3142)),
        (lambda fall: fall >= 0.3, [], Threshold(0.3)),
        (lambda fall: fall > 0, [], Threshold(0.0001)),
        (lambda fall: fall > 0.94995, [], Threshold(0.95)),
        (lambda fall: fall > 0.13486, [0.13487], Threshold(0.13487)),
        (lambda fall: fall > 0.13488, [0.13487], Threshold(0.1349)),
        (lambda fall: True, [], Threshold(0.0)),
        (lambda fall: False, [], Threshold(None)),
        (lambda fall: fall < 0.12, [], Threshold(0.0, undone_at=0.15)),
        (lambda fall: 0.08 < fall < 0.17 or fall > 0.7, [], Threshold(0.0801, undone_at=0.2)),
        (lambda fall: 0.11 < fall < 0.13 or fall > 0.7, [0.12], Threshold(0.1101, undone_at=0.15)),
    ],
)
def test_the_first_crossing_is_found_whatever_follows(happens, also_try, expected):
    assert smallest_fall(happens, also_try) == expected
