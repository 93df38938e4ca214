"""The publishers' files as they come, and as analysts save them. The records are made up."""

from pathlib import Path

import pandas as pd
import pytest

from pipelines.core.errors import InputRefused
from pipelines.core.quarter import Quarter
from pipelines.filings.public_loans.importing import Terms, import_loans
from tests.pipelines.filings.public_loans.files import fannie, freddie, record

CASES = Path(__file__).with_name("cases")


@pytest.fixture
def imported(tmp_path):
    """Each file is a case's path, or lines."""

    def run(quarter, *files):
        paths = [
            CASES / each if isinstance(each, str) else tmp_path / f"{at}.txt" for at, each in enumerate(files)
        ]
        for path, lines in zip(paths, files, strict=True):
            if not isinstance(lines, str):
                path.write_text("\n".join(lines))
        done = import_loans(Quarter.parse(quarter), paths, tmp_path, Terms(None, None, 0.002, "AA"))
        return pd.read_parquet(tmp_path / "loan_tape.parquet"), " ".join([*done.assumptions, *done.cautions])

    return run


def test_ltv_and_dti_go_by_their_names(imported):
    tape, _ = imported("2024Q4", "header-ignored/ltv_dti_moved.csv")

    assert tape[["ltv_orig", "dti"]].to_numpy().tolist() == [[0.8, 0.35]] * 20


def test_the_latest_original_terms_stand(imported):
    tape, said = imported("2006Q4", "fannie-restated/ltv.csv", "fannie-restated/balance.csv")

    assert (
        tape[["upb_orig", "ltv_orig", "investor", "state"]].to_numpy().tolist()
        == [[2e5, 0.8, False, "CA"]] * 3
    )
    assert "2 loans have original terms that a later month corrects" in said


@pytest.mark.parametrize(("ltv", "cover"), [(80, 0), (85, 0.25), (90, 0.25), ("", 0.25)])
def test_insurance_goes_with_an_ltv_that_is_corrected_to_need_none(imported, ltv, cover):
    tape, _ = imported("2003Q2", [fannie({3: "052003", 20: 90, 34: 25}), fannie({20: ltv})])

    assert tape["loan_coverage"].fillna(0).tolist() == [cover]


def test_a_balloon_that_is_not_flagged(imported):
    """$200,000 at 6.35% pays $1,244.47 over 30 years."""
    tape, said = imported("2009Q2", "freddie-balloon/orig.txt", "freddie-balloon/time.txt")

    assert tape.loc[0, ["product", "payment", "remaining_term"]].tolist() == ["balloon7", 1244.47, 44]
    assert "1 fixed-rate loans are taken for balloons" in said


def test_its_balance_tells_a_balloon_from_a_short_loan(imported):
    """After 12 payments at 6%, $100,000 is $98,772 over 30 years, $88,147 over 7 and $92,472 over 10."""
    loans = [(84, 88147, 0), (120, 98772, 0), (120, 92472, 0), (84, 98000, 10), (60, None, 0)]
    months = [
        record(32, {1: f"F102Q2{at:06d}", 2: 200306, 3: upb, 4: behind, 6: term - 12, 11: 6})
        for at, (term, upb, behind) in enumerate(loans)
        if upb and not behind
    ]
    modified = record(32, {1: "F102Q2000005", 2: 200306, 3: 98772, 4: 0, 6: 480, 11: 6})
    behind = record(32, {1: "F102Q2000003", 2: 200306, 3: 94162, 4: 6, 6: 72, 11: 6})
    terms = [freddie(at, term=term) for at, (term, _, _) in enumerate([*loans, (180, 0, 0)])]
    tape, _ = imported("2003Q2", terms, [*months, behind, modified])

    assert tape["product"].tolist() == ["frm15", "balloon10", "frm15", "frm15", "balloon5", "frm15"]


def test_an_undated_cancellation_is_reported_and_not_used(imported):
    tape, said = imported("2009Q2", "freddie-mi-cancelled/orig.txt", "freddie-mi-cancelled/time.txt")

    assert tape.at[0, "loan_coverage"] == 0.3 and "cancelled, with no date. The flag is not used" in said


def test_fhfas_later_names_for_an_arms_terms(imported):
    tape, _ = imported("2019Q4", "fhfa-2019-arm/pudb_2019.csv")

    assert tape.loc[0, ["index", "margin"]].tolist() == ["libor_12m", 0.0225]


@pytest.mark.parametrize(
    ("files", "amounts"),
    [
        (["freddie-saved-by-r/orig.csv", "freddie-saved-by-r/monthly.csv"], [160000, 340000]),
        (["fannie-pandas-numbered-header/loans.csv"], [160000, 340000]),
    ],
)
def test_as_r_and_pandas_save_them(imported, files, amounts):
    assert imported("2006Q4", *files)[0]["upb_orig"].tolist()[:2] == amounts


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (fannie({20: 35, 23: 80}), "values of dti are not at most 65%, such as '80.0' on line 1 of 0.txt"),
        (fannie({20: 35}), "values of ltv are not"),
        (fannie({34: 0.25}), "values of coverage are not"),
        (fannie({40: "N", 42: 3}), "values of status are not"),
        (freddie(1, ltv=97), "may be government loans"),
    ],
)
def test_values_that_cannot_be_the_fields_are_remarked_on(imported, line, words):
    assert words in imported("2003Q2", [line])[1]


def test_a_column_may_be_dropped_until_a_loan_needs_it(imported):
    names = (CASES / "fannie-column-dropped" / "control.csv").read_text().splitlines()[0].split(",")

    def without_field_63(cells):
        return ["|".join(row[:62] + row[63:]) for row in (names, fannie(cells, 108).split("|"))]

    assert imported("2003Q2", without_field_63({}))[0].at[0, "upb"] == 98771.99
    with pytest.raises(InputRefused, match="Non-Interest Bearing UPB', which its modified loans need"):
        imported("2003Q2", without_field_63({42: "Y"}))


def frame_of(name):
    return pd.read_csv(CASES / name, dtype=str)


def lines_of(frame, **how):
    return frame.to_csv(index=False, **how).splitlines()


def test_empty_columns_may_be_dropped_and_files_joined(imported):
    whole = frame_of("fannie-column-dropped/control.csv").assign(**{"Modification Flag": "Y"})
    thinned = whole.dropna(axis=1, how="all")
    joined = [*lines_of(thinned[:70]), "\ufeff" + "\n".join(lines_of(thinned[70:]))]
    tape, said = imported("2007Q1", joined)

    assert tape.equals(imported("2007Q1", lines_of(whole))[0]) and "Non-Interest Bearing UPB" in said
    with pytest.raises(InputRefused, match="'Zero Balance Code', which its ended loans need"):
        imported("2007Q1", lines_of(thinned.drop(columns="Zero Balance Code")))


@pytest.mark.parametrize(
    ("width", "dropped", "words"),
    [
        (23, "current_int_rt", "rate are not"),
        (23, "legal_costs", "loss are not"),
        (24, "modcost", "amount are not"),
    ],
)
def test_a_dropped_column_that_leaves_another_releases_width(imported, width, dropped, words):
    months = frame_of("freddie-column-dropped/control.csv").assign(stepmod="N").iloc[:, :width]
    files = "freddie-column-dropped/orig.csv", lines_of(months.drop(columns=dropped), header=False)

    assert words in imported("2007Q1", *files)[1]


@pytest.mark.parametrize("cells", [{3: "132003"}, {10: "lots"}, {3: ""}])
def test_one_fault_on_many_lines_is_one_message(imported, cells):
    lines = [fannie({2: 100 + number} | (cells if number else {})) for number in range(1201)]
    with pytest.raises(InputRefused) as refusal:
        imported("2003Q2", lines)

    assert "1,200" in str(refusal.value) and len(str(refusal.value).splitlines()) == 2


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([fannie(count=109)], "0.txt: has 109 unnamed fields"),
        ([fannie({53: 3000})], "values of disposed are not dates, such as '3000'"),
        ([fannie({12: 98.772})], "values of upb are not $1,000 or more"),
        ([fannie({17: 29})], "values of remaining are not 36 months or more"),
        ([freddie(1, count=31, mi=25)], "No file has a Mortgage Insurance Cancellation Indicator"),
        (
            [
                (CASES / "header-ignored/in_order.csv")
                .read_text()
                .replace("2024", "2002")
                .replace("fico,", "a,")
            ],
            "'a' for Credit Score",
        ),
    ],
)
def test_a_doubt_of_the_columns_stays_with_the_result(imported, lines, words):
    assert words in imported("2003Q2", lines)[1]


def test_the_columns_that_fhfas_file_lacks_are_named(imported):
    assert "has no column for Borrower Credit Score" in imported("2019Q4", "fhfa-2019-arm/pudb_2019.csv")[1]


def test_cancelled_insurance_that_has_moved_up_is_no_interest_only_flag(imported):
    cells = freddie(1, io="N").split("|")[:31]
    tape, _ = imported("2003Q2", ["|".join([*cells[:24], *cells[25:], "Y"])])

    assert tape["interest_only_months"].tolist() == [0]
