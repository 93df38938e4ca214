import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quality import judge
from pipelines.core.quarter import Quarter
from pipelines.core.readers.reader import empty_table, read_table
from pipelines.filings.rbc_report.accounts import convert
from pipelines.filings.rbc_report.accounts.tables import TABLES
from pipelines.filings.rbc_report.loans.tables import LOAN_GROUPS
from pipelines.filings.rbc_report.nonmortgage.tables import INSTRUMENTS
from stress.accounting.items import ITEMS
from stress.accounting.opening import CarryingValues
from stress.alternative import AlternativeItem, ItemType
from stress.counterparty import Rating

QUARTER = Quarter(2003, 2)
ACCOUNTS = "item,amount\nretained_earnings,100\noperating_expenses,1\nminimum_capital,25\n"
ITEM = "item_id,type,book_value\nA1,asset,10\n"
ACTIVITIES = "table,position_id,description,closed_on,notified_on,treatment\n"


@pytest.fixture
def filed(tmp_path):
    def read(**texts):
        frames = {table.name: empty_table(table) for table in (*TABLES, INSTRUMENTS, LOAN_GROUPS)}
        for table in TABLES:
            if text := ({"accounts": ACCOUNTS} | texts).get(table.name):
                path = tmp_path / f"{table.name}.csv"
                path.write_text(text)
                frames[table.name] = read_table(path, table)
        return frames

    return read


def test_every_line_can_be_filed_in_the_words_of_the_rule(filed):
    rows = "".join(f'"{item.wording}",{number / 100}\n' for number, item in enumerate(ITEMS.values()))
    accounts = convert.to_engine(filed(accounts=f"Input,Amount\n{rows}"), QUARTER, "FNM")
    assert accounts.amounts == {name: number / 100 for number, name in enumerate(ITEMS)}


def test_alternative_items_under_the_rule_s_own_headers(filed):
    frames = filed(
        alternative_items="item_id,TYPE,BOOK,FACE,UABAL,REMATUR,RATE,INDEX,MARGIN,RATING,FHA\n"
        "C,off_balance_sheet,,500,,,,,,,Y\n"
        "B,liability,50,,,0,,libor_1m,0.01,,\n"
        "A,asset,95,,-5,12.1,6.5%,,,Aa2,\n"
    )
    assert convert.positions(frames) == {"alternative": 3}
    assert convert.to_engine(frames, QUARTER, "FNM").alternative_items == (
        AlternativeItem(
            type=ItemType.ASSET, face_value=100, book_value=95, maturity=13, rate=0.065, rating=Rating.AA
        ),
        AlternativeItem(
            type=ItemType.LIABILITY, face_value=50, book_value=50, maturity=1, index="libor_1m", margin=0.01
        ),
        AlternativeItem(type=ItemType.OFF_BALANCE_SHEET, face_value=500, fha=True),
    )


@pytest.mark.parametrize(
    ("table", "text", "words"),
    [
        ("accounts", ACCOUNTS + "treasury_stock,-5\n", "line 5, field amount.*cannot be negative"),
        ("accounts", ACCOUNTS + "dividend_payout_ratio,35\n", "line 5.*0.35"),
        ("accounts", ACCOUNTS + "Retained earnings,5\n", "line 5"),
        ("accounts", ACCOUNTS + "goodwill,5\n", "line 5, field item, value 'goodwill'"),
        ("alternative_items", "item_id,type\nA,asset\n", "line 2, field book_value"),
        ("alternative_items", "item_id,type\nA,obs\n", "line 2, field face_value"),
        ("alternative_items", "item_id,type,BOOK,FACE\nA,obs,5,5\n", "has no book value"),
        ("alternative_items", "item_id,type,BOOK,FACE,UABAL\nA,asset,95,100,5\n", "less face_value"),
        ("alternative_items", "item_id,type,BOOK,UABAL\nA,asset,95,100\n", "negative face"),
        ("alternative_items", "item_id,type,BOOK,MARGIN\nA,asset,95,0.01\n", "needs an index"),
        ("alternative_items", "item_id,type,BOOK,FHA\nA,asset,95,Y\n", "field fha"),
        ("alternative_items", "item_id,type,BOOK,RATING\nA,asset,95,good\n", "Table 3-30"),
    ],
)
def test_a_bad_row_is_refused(table, text, words, filed):
    with pytest.raises(InputRefused, match=words):
        filed(**{table: text})


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"accounts": ACCOUNTS.replace("operating_expenses,1", "operating_expenses,")}, "operating_expenses"),
        ({"accounts": ACCOUNTS + "specific_allowance,5\n"}, "cannot exceed"),
        ({"accounts": ACCOUNTS + "dividend_per_share,1\n"}, "needs shares_outstanding"),
        ({"accounts": ACCOUNTS + "last_common_dividends,1\n"}, "dividend_per_share"),
        ({"accounts": ACCOUNTS + "dividend_per_share,1\nshares_outstanding,9\nshare_repurchases,1"}, "price"),
        ({"new_activities": ACTIVITIES + "swaps,A1,x,2003-05-01,,x\n"}, "not a table"),
        ({"new_activities": ACTIVITIES + "alternative_items,A1,x,2003-05-01,,x\n"}, "not a position"),
    ],
)
def test_tables_that_do_not_fit_together(texts, words, filed):
    (fault,) = convert.faults(filed(**texts), QUARTER, "FNM")
    assert words in fault.cause


@pytest.mark.parametrize(
    ("quarter", "to_date", "lines"), [(4, 900, [6]), (4, 700, []), (4, "", []), (3, 900, [])]
)
def test_in_december_the_year_to_date_must_be_the_prior_year(quarter, to_date, lines, filed):
    frames = filed(accounts=f"{ACCOUNTS}prior_year_taxable_income,700\nytd_taxable_income,{to_date}\n")
    assert [fault.line for fault in convert.faults(frames, Quarter(2003, quarter), "FNM")] == lines


@pytest.mark.parametrize(("par", "rules"), [([], ["3.10-05"]), ([100], ["3.10-05"]), ([100, 205], [])])
def test_preferred_stock_whose_issues_are_not_filed_would_pay_no_dividends(par, rules, filed):
    issues = [("preferred", each) for each in par] + [("bond", 200)]
    frames = filed(accounts=ACCOUNTS + "preferred_stock,300\n")
    frames["instruments"] = pd.DataFrame(issues, columns=["instrument_type", "principal_balance"])
    findings = judge("accounts", convert.measures(frames)["accounts"]).findings
    assert [finding.rule for finding in findings] == rules


def test_a_report_with_no_accounts_is_refused(filed):
    assert len(convert.faults(filed(accounts=""), QUARTER, "FNM")) == 3


def test_the_opening_balance_is_checked_without_a_projection(filed):
    frames = filed(alternative_items=ITEM)
    assert convert.opening_faults(frames, CarryingValues(1000, 910)) == []
    (fault,) = convert.opening_faults(frames, CarryingValues(1000, 900))
    assert fault.file.endswith("accounts.csv")
    assert "assets of $1,010.00 exceed liabilities of $900.00 plus equity of $100.00 by $10.00" in fault.cause


@pytest.mark.parametrize(
    ("notified", "days", "rules"),
    [("2003-05-06", 5, []), ("2003-05-07", 6, ["3.11-01"]), ("", None, ["3.11-02"])],
)
def test_new_activities_are_listed_and_late_notice_is_a_finding(notified, days, rules, filed):
    row = f"alternative_items,A1,Tax lien note,2003-05-01,{notified},As an unrated asset\n"
    frames = filed(alternative_items=ITEM, new_activities=ACTIVITIES + row)
    assert convert.faults(frames, QUARTER, "FNM") == []
    (activity,) = convert.new_activities(frames)
    assert (activity["treatment"], activity["days_to_notice"]) == ("As an unrated asset", days)
    findings = judge("new_activities", convert.measures(frames)["new_activities"]).findings
    assert [finding.rule for finding in findings] == rules


def test_implausible_accounts_are_advisory_findings_on_their_own_lines(filed):
    def findings(text):
        verdict = judge("accounts", convert.measures(filed(accounts=ACCOUNTS + text))["accounts"])
        return [(finding.rule, finding.line, finding.severity) for finding in verdict.findings]

    rows = (
        "dividend_payout_ratio,{}\nlast_common_dividends,{}\nfas133_oci,{}\nprior_year_tax,{}\n"
        "dividend_per_share,1\nshares_outstanding,10\nfas133_oci_realized,-8\nprior_year_taxable_income,10\n"
    )
    assert findings(rows.format(0.3, 10, -8, 3)) == []
    assert findings(rows.format(1.5, 40, -20, 9)) == [(f"3.10-0{n}", 4 + n, "advisory") for n in (1, 2, 3, 4)]


@pytest.mark.parametrize(
    ("hedges", "rules"),
    [(0, []), (50, []), (99, ["3.10-06"]), (100, ["3.10-06"]), (101, ["3.10-06"]), (-101, ["3.10-06"])],
)
def test_a_retained_earnings_ratio_far_from_one_is_a_finding(hedges, rules, filed):
    frames = filed(accounts=f"{ACCOUNTS}fair_value_hedge_derivatives,{hedges}\n")
    findings = judge("accounts", convert.measures(frames)["accounts"]).findings
    assert [(finding.rule, finding.line) for finding in findings] == [(rule, 2) for rule in rules]


def test_an_earning_asset_whose_rating_is_left_empty_is_a_finding(filed):
    rows = [
        "A1,asset,10,Y,N,",
        "A2,asset,10,Y,N,unrated",
        "A3,asset,10,N,N,",
        "A4,asset,10,Y,Y,",
        "L1,liability,10,Y,N,",
    ]
    frames = filed(alternative_items="\n".join(["item_id,type,book_value,earning,fas115,rating", *rows]))
    findings = judge("alternative_items", convert.measures(frames)["alternative_items"]).findings
    assert [(finding.rule, finding.line) for finding in findings] == [("3.9-11", 2)]
