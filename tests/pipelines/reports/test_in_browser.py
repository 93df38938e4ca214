"""The pages as Chromium shows them: an ordinary quarter, an eventful one, and the public site."""

import re
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pytest

from tests.pipelines.reports.pages import HOSTILE, PHONE, figures_in, number

pytestmark = pytest.mark.browser

TABLET = {"width": 768, "height": 1000}
UNITS = {"billion": (1e9, 0.0005e9), "million": (1e6, 0.05e6)}


def visit(page, file):
    page.goto(file.as_uri())
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")


@pytest.mark.parametrize("site", ["ordinary", "eventful", "public"])
def test_each_page_loads_nothing_else_fits_the_screen_and_has_no_broken_link(page, finished, eventful, site):
    folder = {"ordinary": finished.out, "eventful": eventful.out, "public": finished.store.home / "public"}[
        site
    ]
    files, requests, ids, links = sorted(folder.rglob("*.html")), [], {}, []
    page.on("request", lambda request: requests.append(request.url))
    for file in files:
        visit(page, file)
        for screen in (TABLET, PHONE):
            page.set_viewport_size(screen)
            assert page.evaluate("document.documentElement.scrollWidth") == screen["width"], file
        assert page.locator("script[src], img, link, iframe").count() == 0, file
        assert file.name == "contributions.html" or page.locator("script").count() == 0, file
        ids[file] = page.evaluate("[...document.querySelectorAll('[id]')].map(each => each.id)")
        assert len(ids[file]) == len(set(ids[file])), file
        links += page.evaluate("[...document.links].map(each => each.href)")
    assert requests == [file.as_uri() for file in files]

    # A fragment such as kind=debt is read by the page's script, and names no element.
    targets = [
        (Path(url2pathname(link.path)), link.fragment * ("=" not in link.fragment))
        for link in map(urlsplit, links)
    ]
    assert all(link.startswith(f"{folder.as_uri()}/") for link in links)
    assert [
        (file, name) for file, name in targets if not file.is_file() or (name and name not in ids[file])
    ] == []
    everything = {file for file in folder.rglob("*") if file.is_file()}
    assert {file for file, _ in targets} == everything


@pytest.mark.parametrize("enterprise", ["FNM", "FHLM"])
def test_the_answer_and_the_computation_are_those_of_capital_json(page, eventful, enterprise):
    found = figures_in(eventful.out, enterprise)
    visit(page, eventful.out / "index.html")
    card = page.locator(f"#answer-{enterprise}")
    over = (
        found["total_capital"] - found["risk_based_capital"],
        found["core_capital"] - found["minimum_capital"],
    )
    expected = {"Requirement": found["risk_based_capital"], "Capital held": found["total_capital"]}
    for amount, words in zip(
        over, ("total capital {} the requirement", "core capital {} the minimum"), strict=True
    ):
        word, side, mark = ("Surplus", "over", "smaller") if amount >= 0 else ("Deficit", "under", "worse")
        expected[f"{word}: {words.format(side)}" + f" (the {mark})" * (amount == min(over))] = abs(amount)
    assert card.locator("dt").all_inner_texts() == list(expected)
    for shown, amount in zip(card.locator("dd").all_inner_texts(), expected.values(), strict=True):
        digits, word = shown.split()
        unit, rounding = UNITS[word]
        assert number(digits) * unit == pytest.approx(amount, abs=rounding)
    assert card.locator(".verdict").inner_text().lower() == found["classification"]
    assert (
        f"{found['binding_scenario']}-rate scenario binds, in month {found['binding_month']}."
        in card.inner_text()
    )

    on_report = (
        page.locator(f"#{enterprise} ~ .grid .computation").first.locator("td.number").all_inner_texts()
    )
    visit(page, eventful.out / "capital" / enterprise / "notice.html")
    assert page.locator(".computation td.number").all_inner_texts() == on_report
    start, low, charge, needed, loading, hedges, required = map(number, on_report)
    assert (start + low + charge, needed + loading + hedges) == (needed, required)
    assert (start, required) == (round(found["starting_total_capital"]), round(found["risk_based_capital"]))


def test_every_chart_has_words_and_lettering_that_a_phone_shows_whole_and_large_enough(page, finished):
    visit(page, finished.out / "index.html")
    charts = page.evaluate(
        """[...document.querySelectorAll('svg')].map(svg => {
            const box = svg.getBoundingClientRect(), scale = box.width / svg.viewBox.baseVal.width;
            const texts = [...svg.querySelectorAll('text')];
            return {
                words: svg.closest('[role=img]').getAttribute('aria-label'),
                smallest: scale * Math.min(...texts.map(text => parseFloat(getComputedStyle(text).fontSize))),
                cut: texts.filter(text => {
                    const own = text.getBoundingClientRect();
                    return Math.max(box.left - own.left, own.right - box.right, own.bottom - box.bottom) > 1;
                }).map(text => text.textContent),
            };
        })"""
    )
    assert len(charts) == 3 + 2 * 7
    for chart in charts:
        assert re.search(r"\d", chart["words"]) and chart["smallest"] >= 11 and not chart["cut"], chart


def test_text_from_a_filing_or_a_reviewer_stays_text(page, eventful):
    # Description and treatment; then the Director's reason; then the reviewer and reason, or the officer.
    for name, count in (("index.html", 5), ("capital/FNM/notice.html", 4)):
        visit(page, eventful.out / name)
        assert page.inner_text("main").count(HOSTILE) == count
        assert page.title() != "1"


def test_on_paper_the_statements_are_unfolded_and_fit_the_sheet(page, finished):
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less the margins
    page.emulate_media(media="print")
    page.goto((finished.out / "index.html").as_uri())
    shown = page.evaluate("[...document.querySelectorAll('.statement')].map(each => each.checkVisibility())")
    assert shown == [True] * (2 * 2 * 4)
    assert page.evaluate("document.documentElement.scrollWidth") == 688
