"""Every word of the page has its Vietnamese."""

import json
import re
from html.parser import HTMLParser

import pytest

from support import ROOT
from vnclear.gateways.http.filling.templates import templates
from vnclear.gateways.http.views import explaining, timetable
from vnclear.report.run import aftermath, lots
from vnclear_services.clearing_house.core.books import Place
from vnclear_services.market.layers import LAYERS
from vnclear_services.market.settings.rulebooks import RULEBOOKS
from vnclear_services.wire.report_layouts import REPORTS

PAGE = ROOT / "simulator/vnclear/gateways/http/page"
SCRIPTS = [*PAGE.glob("*.js"), ROOT / "simulator/vnclear/report/templates/run.js"]
SAME_IN_BOTH = {"vnclear", "console", "API", "HH:MM", "60×", "600×", "before-the-default", "ISIN"}


def vietnamese():
    body = re.search(r"PHRASES = (\{.*?\n\});", (PAGE / "vi.js").read_text("utf-8"), re.DOTALL)[1]
    pairs = json.loads(re.sub(r"^ *//.*", "", body, flags=re.MULTILINE), object_pairs_hook=list)
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


def in_scripts():
    source = "".join(path.read_text("utf-8") for path in SCRIPTS)
    # A phrase that is put together at run time could not be found here.
    assert set(re.findall(r'\bsay\((?!")[\w.`]*', source)) == {"say(lane.role"}
    return {json.loads(text) for text in re.findall(r'\bsay\(("(?:[^"\\]|\\.)*")', source)}


def in_markup():
    found = set()

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            found.update(text for name, text in attributes if name in ("aria-label", "placeholder"))

        def handle_data(self, text):
            found.add(text.strip())

    body = (PAGE / "index.html").read_text("utf-8").partition("<body>")[2]
    Reader().feed(re.sub(r"<(script|noscript).*?</\1>", "", body))
    return found - {""}


def from_the_sandbox():
    offered = templates().values()
    keys = {"id", "bic", "cash", "clearing_fund", *(key for t in offered for key in t.keys)}
    return {
        *timetable._DEADLINES.values(),
        *timetable._STEPS.values(),
        *(word for each in offered for word in (each.group, each.title, "form")),
        *(name.replace("_", " ") for name in (*keys, *Place, "long", "short")),
        *(party.role for party in explaining.INSTITUTIONS),
        *(book.caveat for book in RULEBOOKS.values() if book.caveat),
        *(code.title() for code in REPORTS),
        *(column.name for report in REPORTS.values() for column in report.columns),
        *("minimum margin", "not used", "already used up", "had nothing"),
    }


def test_every_phrase_has_a_translation_and_every_translation_a_use():
    wanted = (in_scripts() | in_markup() | from_the_sandbox()) - SAME_IN_BOTH
    assert sorted(wanted - vietnamese().keys()) == []
    assert sorted(vietnamese().keys() - wanted) == []


def test_a_translation_has_the_values_and_the_code_of_its_english():
    for english, translated in vietnamese().items():
        parts = (sorted(re.findall(r"\{\d\}|`.*?`", text)) for text in (english, translated))
        assert next(parts) == next(parts) and translated.strip(), english


@pytest.mark.parametrize(
    "words",
    [
        {layer: layer.heading for layer in LAYERS},
        aftermath._METHODS,
        aftermath._CAUSES,
        lots._CAUSES,
    ],
)
def test_the_market_has_the_reports_words_for_every_code(words):
    source = (PAGE / "market.js").read_text("utf-8")
    assert [code for code, text in words.items() if f'{code}: say("{text}")' not in source] == []
