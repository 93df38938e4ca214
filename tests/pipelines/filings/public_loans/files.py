"""Made-up records in the publishers' layouts, and what an import made of them."""

import pandas as pd


def record(count, cells):
    return "|".join(str(cells.get(position, "")) for position in range(1, count + 1))


def freddie(number, count=32, **changes):
    positions = {"first": 2, "mi": 6, "occupancy": 8, "amount": 11, "ltv": 12, "rate": 13, "type": 16,
                 "state": 17, "number": 20, "term": 22, "io": 31}  # fmt: skip
    cells = {"first": 200207, "mi": "000", "occupancy": "P", "amount": 100000, "ltv": 80, "rate": 6,
             "type": "FRM", "state": "OH", "number": f"F102Q2{number:06d}", "term": 360}  # fmt: skip
    cells |= changes
    unread = {1: 740, 3: "N", 4: 203206, 7: 1, 9: 80, 10: 31, 14: "R", 18: "SF", 21: "P", 24: "Other sellers"}
    return record(count, unread | {positions[name]: cell for name, cell in cells.items()})


def freddie_month(number, period, upb, rate=6, code=""):
    return record(30, {1: f"F102Q2{number:06d}", 2: period, 3: upb, 9: code, 11: rate})


def tape(folder):
    return pd.read_parquet(folder / "out" / "loan_tape.parquet")


def counts(folder, subject):
    rows = pd.read_csv(folder / "out" / "import_counts.csv").query("subject.str.contains(@subject)")
    return dict(zip(rows["outcome"], rows["count"], strict=True))


def fannie(cells=(), count=110):
    """A record of the combined file: $100,000 at 6% for 30 years, after twelve payments."""
    usual = {2: "000000000007", 3: "062003", 4: "R", 8: 6, 9: 6, 10: 100000, 12: 98771.99, 13: 360,
             14: "052002", 15: "072002", 17: 348, 20: 80, 30: "P", 31: "OH", 35: "FRM", 37: "N"}  # fmt: skip
    return record(count, usual | dict(cells))


def fannie_acquisition(number="000000000007", first="07/2002"):
    cells = {1: number, 2: "R", 4: 6, 5: 100000, 6: 360, 7: "05/2002", 8: first, 9: 80, 19: "OH", 22: "FRM"}
    return record(25, cells)


def fannie_month(cells=(), count=31):
    return record(count, {1: "000000000007", 2: "06/01/2003", 4: 6, 5: 90000} | dict(cells))
