"""Writes the manual's reference pages from the definitions that the product itself runs on."""

import sys
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import form_reference
from header_reference import headers

from vnclear.sandbox.intake import FORMS
from vnclear.scenario.schema.events import kinds
from vnclear.store.schema import TABLES
from vnclear_services.market.reasons import Reason
from vnclear_services.wire.fix import layouts as fix
from vnclear_services.wire.mt.contents import COMMON, CONTENTS
from vnclear_services.wire.mt.errors import NAK_CODES
from vnclear_services.wire.mt.kinds import KINDS
from vnclear_services.wire.mt.layout import Layout
from vnclear_services.wire.report_layouts import PAR_KEYS, PAR_VALUES, REPORTS

DOCS = Path(__file__).resolve().parent.parent / "docs/reference"


def table(header: str, rows) -> str:
    lines = [
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in row) + " |" for row in rows
    ]
    return "\n".join([f"| {header} |", "|---" * (header.count("|") + 1) + "|", *lines])


def events() -> list[str]:
    def key(spec) -> str:
        shape = {"list": "list of ", "map": "map ", "one": ""}[spec.shape]
        name = f"**{spec.name}**" if spec.required else spec.name
        return name if spec.form == spec.name else f"{name} ({shape}{spec.form})"

    def listed(of_benchmarks: bool) -> str:
        chosen = (k for k in kinds().values() if (k.path[0] == "benchmark") == of_benchmarks)
        return "\n".join(
            f"- `{k.name}`{': ' * bool(k.keys)}{', '.join(map(key, k.keys.values()))}. {k.help}"
            for k in chosen
        )

    return [
        "# Events",
        "Every event has a time, `at`, and one of the names below as its `do`. Its other keys "
        "follow the name, in bold if they are required. A key's "
        "[form](../guides/scenarios.md#values) is in brackets, unless it is the key's own name.",
        "## The market",
        listed(of_benchmarks=False),
        "## Benchmarks",
        listed(of_benchmarks=True),
    ]


def tables() -> list[str]:
    rows = ((f"`{t.name}`", ", ".join(t.columns), t.about) for t in TABLES.values())
    return [
        "# Result tables",
        "[Reading results](../guides/results.md) explains the values.",
        table("Table | Columns | Holds", rows),
        "## Codes in `rejections`",
        "A message that gets a NAK has its [NAK code](layouts.md#nak-codes) instead.",
        "\n".join(f"- `{reason.name}`: {reason.value}" for reason in Reason),
    ]


def indented(lines: list[str]) -> str:
    depth, result = 0, []
    for line in lines:
        depth -= line == "}"
        result.append("  " * depth + line)
        depth += line.endswith("{")
    return "\n".join(["```", *result, "```"])


def quoted(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split(", "))


def explained(meanings: dict[str, str]) -> str:
    return "; ".join(f"`{name}` is {meaning}" for name, meaning in meanings.items()) + "."


def meanings(values: dict[str, str]) -> str:
    return "\n".join(f"- {quoted(names)}: {text}." for names, text in values.items())


def likeness(first: Layout, twin: Layout) -> list[str]:
    """Describes a layout by how it differs from one that is already shown."""

    def only_in(one: Layout, other: Layout) -> list[str]:
        return [f"`{line}`" for line in one.source if line not in other.source]

    added, dropped = only_in(twin, first), only_in(first, twin)
    # Words would not say where a further line goes.
    if len(added) > len(dropped):
        return [f"As MT{first.key}, but laid out like this:", indented(twin.source)]
    change = f", with {' and '.join(added)}" if added else f", without {' and '.join(dropped)}"
    return [f"As MT{first.key}{change if dropped else ''}."]


def mt_layouts() -> list[str]:
    parts = [
        "## MT",
        "These values mean the same wherever a layout does not explain them.",
        meanings(COMMON),
    ]
    for (first, *twins), about, values in CONTENTS:
        parts += [f"### MT{first.key}: {first.title}", about, indented(first.source)]
        parts += [meanings(values)] if values else []
        for twin in twins:
            parts += [f"### MT{twin.key}: {twin.title}", *likeness(first, twin)]
    return parts


def by_meaning(named: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Returns each meaning once, under all the names that have it."""
    names: dict[str, list[str]] = {}
    for name, meaning in named:
        names.setdefault(meaning, []).append(name)
    return {", ".join(alike): meaning for meaning, alike in names.items()}


def shared_columns() -> dict[str, str]:
    """Returns the columns whose meaning recurs among the reports, each with its first meaning."""
    columns = [column for report in REPORTS.values() for column in report.columns]
    repeated = {column.meaning for column, count in Counter(columns).items() if count > 1}
    shared: dict[str, str] = {}
    for column in columns:
        if column.meaning in repeated:
            shared.setdefault(column.name, column.meaning)
    return shared


def reports() -> list[str]:
    shared = shared_columns()
    parts = [
        "## Reports",
        "Amounts are whole dong. Forms and articles are those of Decision 61/QD-VSD. These columns "
        "mean the same wherever a report does not explain them.",
        meanings(by_meaning(shared.items())),
    ]
    for code, report in REPORTS.items():
        own = ((c.name, c.meaning) for c in report.columns if shared.get(c.name) != c.meaning)
        form = f" Form {report.form}/PLPS-TTBT." * bool(report.form)
        header = f"```\n{report.header}\n```"
        parts += [f"### {code}", report.about + form, header, meanings(by_meaning(own))]
    lines = [f"{key}={value}" for key, value in PAR_KEYS.items()]
    return [*parts, "### The .par file", "\n".join(["```", *lines, "```"]), explained(PAR_VALUES)]


def forms() -> list[str]:
    return [
        "## Forms",
        "[`documents.proto`](../../protos/vnclear_api/v1/documents.proto) explains each "
        "[form](gateways.md#forms) and its fields, and `vnclear templates` fills in those that a "
        f"member sends. Unless a form says otherwise, {explained(form_reference.COMMON)}",
        "A member sends:",
        meanings(form_reference.purposes(FORMS)),
        f"It receives {quoted(', '.join(form_reference.RECEIVED))}. The auction's forms are "
        "assumed, since the rulebook has none.",
    ]


def layouts() -> list[str]:
    parts = [
        "# Message layouts",
        "[Messages](messages.md) has the headers and the flows. `NAME{` and `}` stand for a "
        "`16R`/`16S` pair, `name*{` for fields that repeat, and a leading `?` for what is "
        "optional. `<name:kind>` is a value: one of the kinds below, or a choice.",
        meanings(by_meaning((name, kind.wanted) for name, kind in KINDS.items())),
        "## NAK codes",
        meanings(NAK_CODES),
        *mt_layouts(),
    ]

    def tag(each) -> str:
        text = f"{each.number} {each.name}" if each.name else f"{each.number}={each.pattern}"
        return f"[{text}]" if each.optional else text

    messages = {
        one.type: f"{one.title}. Tags {', '.join(map(tag, one.body))}"
        for one in fix.LAYOUTS.values()
    }
    types = ((name, *tags) for name, tags in fix.ORDER_TYPES.items())
    return [
        *parts,
        "## FIX",
        "By MsgType (35). The tags follow 8, 9, 35, 49, 56, 34 and 52, and precede 10. Brackets "
        "mark what is optional.",
        meanings(messages),
        table("Order type | 40 | 59", types),
        *reports(),
        *forms(),
    ]


def main() -> None:
    for page in (events, headers, tables, layouts):
        path = DOCS / f"{page.__name__}.md"
        text = "\n\n".join(["<!-- Written by `make generate`. -->", *page()]) + "\n"
        if "--check" not in sys.argv:
            path.write_text(text, encoding="utf-8")
        elif path.read_text(encoding="utf-8") != text:
            sys.exit(f"docs/reference/{path.name} is stale, run `make generate`")


if __name__ == "__main__":
    main()
