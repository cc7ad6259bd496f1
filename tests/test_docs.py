"""The manual names only what exists, and everything that a user can set. Its examples run."""

import dataclasses
import re
import shlex
from pathlib import Path

import pytest
import typer

import vnclear
from sandbox_support import command, sandbox_in
from support import ROOT, assert_shows
from vnclear.cli.app import build
from vnclear_services.market import parties
from vnclear_services.market.settings import rules, setup

DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("**/*.md"))]
BUNDLED = ROOT / "simulator/vnclear/scenario/bundled"
FOLLOWED_HERE = (
    "README.md",
    "README.vi.md",
    "docs/guides/how-clearing-works.md",
    "docs/guides/two-rulebooks.md",
    "docs/guides/defaults.md",
    "docs/guides/clients.md",
    "docs/guides/broker.md",
    "docs/guides/scenarios.md",
    "docs/guides/results.md",
    "docs/guides/own-processes.md",
)
FOLLOWED_ELSEWHERE = {
    "benchmarks.md": "benchmarks/test_manual.py",
    "certification.md": "sandbox/test_onboarding.py",
    "console.md": "console/test_guide.py",
    "fix.md": "fix_socket/test_quickfix.py",
    "margin-rate.md": "scenario/test_margin_rate.py",
    "onboarding.md": "sandbox/test_onboarding.py",
    "report.md": "commands/test_output.py",
    "sandbox.md": "sandbox/test_onboarding.py",
    "stress.md": "stress/test_guide.py",
}
# It needs Docker, so its commands are only parsed.
NOT_FOLLOWED = {"containers.md"}
BLOCK = re.compile(r"^```(\w*) ?(.*)\n((?s:.*?))^```", re.MULTILINE)


def read(path):
    return path.read_text(encoding="utf-8")


def page(name):
    return read(next(DOCS.rglob(name)))


def links(path):
    """Yields the file and the anchor of each link that stays within the project."""
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", read(path)))
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose):
        name, _, anchor = target.partition("#")
        yield (path.parent / name).resolve() if name else path, anchor


def anchors(path):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", BLOCK.sub("", read(path)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", PAGES, ids=lambda path: str(path.relative_to(ROOT)))
def test_links_lead_somewhere(path):
    broken = [
        f"{target}#{anchor}"
        for target, anchor in links(path)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(PAGES) - {target for target, _ in links(index)} == {index}


def test_every_guide_is_followed_by_some_test():
    here = {Path(name).name for name in FOLLOWED_HERE}
    guides = {path.name for path in (DOCS / "guides").iterdir()}
    assert guides - here - set(FOLLOWED_ELSEWHERE) == NOT_FOLLOWED
    for guide, test in FOLLOWED_ELSEWHERE.items():
        assert guide in read(ROOT / "tests" / test)


def test_the_rulebooks_table_covers_each_article_and_appendix_with_files_that_exist():
    articles, appendices = page("rulebook.md").split("## Articles")[1].split("## Appendices")
    for text, numbers in ((articles, range(3, 31)), (appendices, range(1, 12))):
        assert {int(n) for n in re.findall(r"^\| (\d+)", text, re.MULTILINE)} == set(numbers)
    services = ROOT / "services/vnclear_services"
    folders = (
        services,
        services / "clearing_house",
        ROOT / "tests",
        ROOT / "tests/clearing_house",
        BUNDLED,
    )
    names = re.findall(r"`([\w/-]+\.(?:py|yaml))`", page("rulebook.md"))
    assert [name for name in names if not any((folder / name).exists() for folder in folders)] == []


@pytest.mark.parametrize(("module", "name"), [(rules, "settings.md"), (setup, "scenario-keys.md")])
def test_every_setting_and_key_is_explained(module, name):
    classes = [
        c
        for c in vars(module).values()
        if dataclasses.is_dataclass(c) and c.__module__ == module.__name__
    ]
    keys = {field.name for each in classes for field in dataclasses.fields(each)}
    assert {key for key in keys if f"`{key}`" not in page(name)} == set()


def test_every_command_in_a_block_is_one_that_the_command_line_takes():
    root, extra, parsed = typer.main.get_command(build()), {}, 0
    for path in PAGES:
        blocks = "".join(text for _, _, text in BLOCK.findall(read(path)))
        # Brackets mark a pattern of usage, not a command.
        for line in re.findall(r"^(?:\$ )?vnclear ([^[\n]+)$", blocks, re.MULTILINE):
            words = shlex.split(re.split(r" [>&|]", line)[0], comments=True)
            found = root
            while hasattr(found, "commands"):
                found = found.commands[words.pop(0)]
            _, left_over, _ = found.make_parser(typer.Context(found)).parse_args(words)
            extra |= {line: left_over} if left_over else {}
            parsed += 1
    assert parsed > 100
    assert extra == {}


def test_the_fix_guides_commands_write_an_engines_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    serve, *others = map(shlex.split, re.findall(r"^vnclear (.+)", page("fix.md"), re.MULTILINE))
    with sandbox_in(Path(serve[-1]), read(BUNDLED / f"{serve[1]}.yaml")):
        for words in others:
            command(*words)
    assert "SenderCompID=VSDALPXX" in read(Path("fix/quickfix.cfg"))


@pytest.mark.parametrize("name", FOLLOWED_HERE)
def test_commands_print_what_the_page_shows(name, tmp_path, monkeypatch, capsys):
    """A block with a file's name is saved. A command with no output shown must only succeed."""
    monkeypatch.chdir(tmp_path)
    compared = 0
    for language, file, text in BLOCK.findall(read(ROOT / name)):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(text, {})
        elif language == "text":
            assert_shows(text, capsys.readouterr().out)
        elif language == "console":
            for step in re.split(r"^\$ vnclear ", text, flags=re.MULTILINE)[1:]:
                line, _, shown = step.partition("\n")
                line, _, target = line.partition(" > ")
                local = ["--transport=local"] * line.startswith("run ")
                printed = command(*shlex.split(line), *local).stdout
                if target:
                    Path(target).write_text(printed, encoding="utf-8")
                if shown:
                    assert_shows(shown, printed)
                    compared += 1
    assert compared


def test_the_settings_that_the_guide_to_defaults_quotes_are_those_of_its_scenarios():
    pattern = r"```yaml\n(.*?)```.*?vnclear run (\S+)"
    quoted = re.findall(pattern, page("defaults.md"), re.DOTALL)
    assert quoted
    for settings, name in quoted:
        assert set(settings.splitlines()) <= set(read(BUNDLED / f"{name}.yaml").splitlines())


@pytest.mark.parametrize(
    "diagram",
    [text for kind, _, text in BLOCK.findall(page("how-clearing-works.md")) if kind == "mermaid"],
    ids=["trade", "default", "delivery"],
)
def test_each_arrow_of_a_diagram_is_sent_and_in_that_order(diagram):
    arrows, day = {"messages": [], "documents": []}, None
    with vnclear.run(vnclear.load(re.search(r"%% scenario: (\S+)", diagram)[1])) as run:
        members = {row["member"]: row["bic"] for row in run.table("parties")}
        bics = {"A": members["001"], "B": members["002"]}
        bics |= {"V": parties.CLEARING_HOUSE, "K": parties.BANK, "X": parties.EXCHANGE}
        for line in map(str.strip, diagram.splitlines()):
            if line.startswith("Note"):
                day = line[-10:]
            elif "->>" in line:
                sender, dotted, receiver, time, kind = re.match(
                    r"(\w)(-?)->>(\w): (\S+) (\S+)", line
                ).groups()
                arrow = (f"{day} {time}:00", bics[sender], bics[receiver], kind)
                arrows["documents" if dotted else "messages"].append(arrow)
        for table, drawn in arrows.items():
            # Each search goes on from the last one's find, which is what checks the order.
            sent = ((r["time"], r["sender"], r["receiver"], r["type"]) for r in run.table(table))
            assert drawn
            assert [arrow for arrow in drawn if arrow not in sent] == []


def test_the_lines_that_the_guide_for_brokers_quotes_are_those_of_its_scenario():
    (quoted,) = re.findall(r"```yaml\n(.*?)```", page("broker.md"), re.DOTALL)
    assert set(quoted.splitlines()) <= set(read(BUNDLED / "broker-day.yaml").splitlines())
