"""Calendar quarters and the two Enterprises: what every filing and result is keyed by."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

ENTERPRISES = ("FNM", "FHLM")
ENTERPRISE_NAMES = {"FNM": "Fannie Mae", "FHLM": "Freddie Mac"}

_FIRST_TWO_DIGIT_YEAR = 1969
_ONLY_QUARTERS = (
    ". The stress test can start on no other day: Table 3-2 of the rule allows only a quarter's last day "
    "as the reporting date, and its house prices, dividends and tax payments go by calendar quarter"
)


@dataclass(frozen=True, order=True)
class Quarter:
    year: int
    number: int

    def __post_init__(self) -> None:
        if not (1 <= self.number <= 4 and 1900 <= self.year <= 2200):
            raise ValueError(f"there is no quarter {self.number} of the year {self.year}")

    @classmethod
    def parse(cls, text: str) -> "Quarter":
        """Read `2003Q2`, `2Q03` or the quarter's last day, `2003-06-30`."""
        spelled = text.strip().upper()
        if match := re.fullmatch(r"(\d{4})-?Q([1-4])", spelled):
            return cls(int(match[1]), int(match[2]))
        if match := re.fullmatch(r"([1-4])Q(\d{4}|\d{2})", spelled):
            year = int(match[2])
            if year < 100:
                year = _FIRST_TWO_DIGIT_YEAR + (year - _FIRST_TWO_DIGIT_YEAR) % 100
            return cls(year, int(match[1]))
        if match := re.fullmatch(r"(\d{4})-?(03-?31|06-?30|09-?30|12-?31)", spelled):
            return cls(int(match[1]), int(match[2][:2]) // 3)
        cause = f"{text!r} is not a quarter: write 2003Q2, 2Q03 or its last day, 2003-06-30"
        raise ValueError(cause + _ONLY_QUARTERS * bool(re.fullmatch(r"\d{4}(-?\d{2}){1,2}", spelled)))

    @classmethod
    def containing(cls, day: date) -> "Quarter":
        return cls(day.year, (day.month + 2) // 3)

    @property
    def start(self) -> date:
        return date(self.year, 3 * self.number - 2, 1)

    @property
    def end(self) -> date:
        return (self + 1).start - timedelta(days=1)

    def __add__(self, quarters: int) -> "Quarter":
        year, index = divmod(self.year * 4 + self.number - 1 + quarters, 4)
        return Quarter(year, index + 1)

    def __sub__(self, quarters: int) -> "Quarter":
        return self + -quarters

    def since(self, earlier: "Quarter") -> int:
        """The number of quarters from `earlier` to this one."""
        return 4 * (self.year - earlier.year) + self.number - earlier.number

    def through(self, last: "Quarter") -> list["Quarter"]:
        """From this one to `last`, both included."""
        return [self + ahead for ahead in range(last.since(self) + 1)]

    def __str__(self) -> str:
        return f"{self.year}Q{self.number}"
