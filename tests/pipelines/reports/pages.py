"""Reading pages without a browser, and the text that the eventful quarter's filer puts everywhere."""

import html
import json
import re

from pipelines.core.quarter import Quarter

QUARTER = Quarter(2003, 2)
PHONE = {"width": 375, "height": 800}
HOSTILE = '<img src=x onerror="document.title=1"><script>document.title=1</script>{{ 7*7 }} $a ' + "W" * 90


def text_of(page):
    """What a page says. `page` is its path or its HTML."""
    markup = page if isinstance(page, str) else page.read_text(encoding="utf-8")
    return " ".join(
        html.unescape(re.sub(r"<(style|script).*?</\1>|<[^>]+>", " ", markup, flags=re.S)).split()
    )


def figures_in(out, enterprise):
    return json.loads((out / "capital" / enterprise / "capital.json").read_bytes())


def number(text):
    return float(re.sub(r"[$,]", "", text).replace("\N{MINUS SIGN}", "-"))
