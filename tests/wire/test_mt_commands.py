"""`vnclear mt parse` and `vnclear mt check`."""

import json
from pathlib import Path

import pytest

from support import SHARED, cli, needs_shared

EXAMPLES = Path(__file__).parent / "examples"
PAYMENT, OPENING = ((EXAMPLES / name).read_text() for name in ("withdraw.fin", "open-account.fin"))


@needs_shared
def test_parse_agrees_with_prowide_on_every_outside_message(tmp_path):
    folder = SHARED / "data" / "mt"
    rows = [json.loads(line) for line in (folder / "expected.jsonl").read_text().splitlines()]
    (tmp_path / "all.fin").write_bytes(b"\n".join((folder / r["file"]).read_bytes() for r in rows))
    parsed = json.loads(cli("mt", "parse", tmp_path / "all.fin", "--format", "json").stdout)
    assert [(m["type"], m["fields"]) for m in parsed] == [(r["type"], r["fields"]) for r in rows]


def test_parse_gives_type_parties_and_fields(tmp_path):
    (tmp_path / "two.fin").write_text(f"{PAYMENT}${OPENING}", encoding="utf-16", newline="\r\n")
    first, second = json.loads(cli("mt", "parse", tmp_path / "two.fin", "--format", "json").stdout)
    assert (first["type"], first["sender"], first["receiver"]) == ("103", "VSDALPXX", "VSDSVN06")
    assert second["fields"][-2] == ["70E", ":ADTX//TA//001C000777\nNETT//NETT\nTYPE//DOMCORP"]


def test_parse_prints_nothing_that_a_terminal_acts_on(tmp_path):
    (tmp_path / "odd.fin").write_text(PAYMENT.replace("VSDALPXX", "\x1b[2JLPXX"))
    result = cli("mt", "parse", tmp_path / "odd.fin")
    assert "\\x1b[2JLPXX to VSDSVN06" in result.stdout and "\x1b" not in result.stdout


def test_check_passes_the_examples_however_they_are_saved(tmp_path):
    forms = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r"), ("cp1258", "\r\r\n")]
    for encoding, end in forms:
        text = f"\n{PAYMENT}\n\n{OPENING}\n".replace("\n", end) + "\x1a"
        (tmp_path / encoding).write_bytes(text.encode(encoding))
    result = cli("mt", "check", *(encoding for encoding, _ in forms), cwd=tmp_path)
    assert (result.returncode, result.stdout.count(": ok\n")) == (0, 4)


def test_check_names_line_field_and_code_of_each_bad_message(tmp_path):
    messages = [PAYMENT.replace("VND", "USD"), PAYMENT.replace("{2:", "{7:"), OPENING, OPENING]
    (tmp_path / "bad.fin").write_text("\n".join(messages))
    result = cli("mt", "check", "bad.fin", cwd=tmp_path)
    assert result.returncode == 1
    assert result.stdout.splitlines() == [
        "bad.fin:4: T52 field 32A: expected the currency VND",
        "bad.fin:10: H25 block 2 ({2:...}) is missing or not closed",
        "bad.fin:39: T98 duplicate reference",
    ]


@pytest.mark.parametrize(
    ("command", "content", "cause"),
    [("check", "\n", "bad.fin: is empty"), ("parse", "\n\nhello", "bad.fin:3: H01")],
)
def test_a_file_that_holds_no_message_is_bad_input(tmp_path, command, content, cause):
    (tmp_path / "bad.fin").write_text(content)
    result = cli("mt", command, "bad.fin", cwd=tmp_path)
    assert (result.returncode, cause in result.stderr) == (2, True)
