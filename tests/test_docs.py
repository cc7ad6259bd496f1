"""The manual names only what exists, and everything that a user can set."""

import dataclasses
import re

import pytest

from support import ROOT, play
from vnclear_services.market import rules, setup

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("**/*.md"))]


def page(name):
    return next((ROOT / "docs").rglob(name)).read_text(encoding="utf-8")


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    targets = re.findall(r"\]\(([^)#]+)", path.read_text(encoding="utf-8"))
    assert [target for target in targets if not (path.parent / target).exists()] == []


def test_the_rulebooks_table_covers_each_article_and_appendix_with_files_that_exist():
    articles, appendices = page("rulebook.md").split("## Default")[0].split("## Appendices")
    for text, numbers in ((articles, range(3, 31)), (appendices, range(1, 12))):
        assert {int(n) for n in re.findall(r"^\| (\d+)", text, re.MULTILINE)} == set(numbers)
    services = ROOT / "services/vnclear_services"
    folders = (
        services,
        services / "clearing_house",
        ROOT / "tests",
        ROOT / "tests/clearing_house",
        ROOT / "simulator/vnclear/scenario/bundled",
    )
    names = re.findall(r"`([\w/-]+\.(?:py|yaml))`", page("rulebook.md"))
    assert [name for name in names if not any((folder / name).exists() for folder in folders)] == []


@pytest.mark.parametrize(("module", "name"), [(rules, "settings.md"), (setup, "scenarios.md")])
def test_every_setting_and_key_is_explained(module, name):
    classes = [
        c
        for c in vars(module).values()
        if dataclasses.is_dataclass(c) and c.__module__ == module.__name__
    ]
    keys = {field.name for each in classes for field in dataclasses.fields(each)}
    assert {key for key in keys if f"`{key}`" not in page(name)} == set()


def test_the_first_scenario_and_the_python_example_run(capsys):
    assert play(re.search(r"```yaml\n(.*?)```", page("scenarios.md"), re.DOTALL)[1]).table(
        "expectations"
    )
    exec(re.search(r"```python\n(.*?)```", page("results.md"), re.DOTALL)[1])
    assert "002 9416666667" in capsys.readouterr().out
