"""The manual explains every value of every MT layout, report, .par file and form of a member."""

import re
import runpy

import pytest

import vnclear
from support import ROOT, small_market
from vnclear.sandbox.intake import FORMS
from vnclear_services.wire.mt.layouts import LAYOUTS
from vnclear_services.wire.report_layouts import REPORTS

PAGE = (ROOT / "docs/reference/layouts.md").read_text(encoding="utf-8")


def section(heading):
    return re.search(rf"^#+ {re.escape(heading)}(?::.*)?\n((?s:.*?))(?=^#|\Z)", PAGE, re.M)[1]


def explained(text):
    """Returns the names to which a section's list gives a meaning."""
    firsts = re.findall(r"^- (`.*?`): \S.*\.$", text, re.M)
    return [name for first in firsts for name in re.findall("`(.*?)`", first)]


@pytest.mark.parametrize("key", LAYOUTS)
def test_every_mt_value_is_explained(key):
    text = section(f"MT{key}")
    if twin := re.match(r"\nAs (MT[\w/]+)", text):
        text = section(twin[1])
    values = {name for name, _ in LAYOUTS[key].root.slots() if name}
    assert set(explained(text)) <= values <= {*explained(text), *explained(section("MT"))}


def test_the_values_of_narrative_fields_are_listed():
    opening = section("MT598/600/TAM")
    assert all(code in opening for code in ("DOMIND", "FORIND", "DOMCORP", "FORCORP", "OMNI"))
    assert "LFUT/40" in section("MT598/631/GIVEUP")


@pytest.mark.parametrize("code", REPORTS)
def test_every_column_is_explained_in_its_order(code):
    text, header = section(code), REPORTS[code].header
    assert f"```\n{header}\n```" in text
    for column in REPORTS[code].columns:
        where = text if column.name in explained(text) else section("Reports")
        line = rf"^- .*`{re.escape(column.name)}`.*: {re.escape(column.meaning)}\.$"
        assert re.search(line, where, re.M), column


def test_every_key_of_a_par_file_is_explained():
    par = small_market().table("files", name="20240304_Trade_001.csv.par")[0]["content"]
    text = section("The .par file")
    assert re.findall(r"^(\w+)=", text, re.M) == re.findall(r"^(\w+)=", par, re.M)
    assert set(re.findall(r"\{(\w+)\}", text)) == set(re.findall(r"`(\w+)` is", text))


def test_every_field_of_a_form_is_explained_on_the_page_or_in_the_proto():
    text, tool = section("Forms"), runpy.run_path(str(ROOT / "tools/form_reference.py"))
    forms = (*FORMS, *tool["RECEIVED"])
    bare = {name for form in forms for name, comment in tool["fields_of"](form) if not comment}
    assert explained(text) == list(FORMS)
    assert all(tool["purposes"](forms).values())
    assert bare <= set(re.findall(r"`(\w+)` is", text))


@pytest.mark.parametrize("name", ["after-default", "bond-sellers-fail", "collateral-review"])
def test_every_form_that_reaches_a_member_is_listed(name):
    run = vnclear.run(vnclear.load(name))
    members = {row["bic"] for row in run.table("parties") if row["member"]}
    received = {row["type"] for row in run.table("documents") if row["receiver"] in members}
    # Only a simulated member can ask for the last prices.
    assert received - set(re.findall(r"`(\w+)`", section("Forms"))) <= {"last_prices"}
