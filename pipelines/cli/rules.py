"""Lists every rule. `python -m` on this module writes docs/rules.md."""

from itertools import chain

from pipelines.cli.formats import FILINGS
from pipelines.core.quality.rules import Rule, counted_rules, row_rules, suite_rules
from pipelines.core.templates import render
from pipelines.filings.public_loans.fields import RECORD, RECORD_RULES
from pipelines.filings.tape.tables import LOAN_TAPE, OPEN_TAPE_RULES
from pipelines.studies.backtest.tables import LOAN_OUTCOMES, MATCHED_RULES


def declared_row_rules() -> tuple[Rule, ...]:
    declared = {table.name: table.rules for table in chain(*FILINGS.values())}
    declared[LOAN_TAPE.name] += tuple(chain(*OPEN_TAPE_RULES.values()))
    declared[RECORD.name] = tuple(chain(*RECORD_RULES.values()))
    declared[LOAN_OUTCOMES.name] = MATCHED_RULES
    return row_rules(declared)


def all_rules() -> tuple[Rule, ...]:
    return (*counted_rules(), *declared_row_rules(), *suite_rules())


def rules_page() -> str:
    return render("rules.md", counted=counted_rules(), rows=declared_row_rules(), suites=suite_rules())


if __name__ == "__main__":
    print(rules_page(), end="")
