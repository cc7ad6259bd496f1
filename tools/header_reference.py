"""Writes the page of headers that mean each column, from the readers' own definitions."""

from collections.abc import Iterator

from vnclear.readers.tables import Column
from vnclear.scenario import closes, files, fills, member_files, series, share_closes

TABLES = {
    "Members": member_files.MEMBER_COLUMNS,
    "Accounts": member_files.ACCOUNT_COLUMNS,
    "Positions": member_files.POSITION_COLUMNS,
    "Collateral": member_files.COLLATERAL_COLUMNS,
    "Trades": files.TRADE_COLUMNS,
    "Fills": fills.FILL_COLUMNS,
    "Index values": files.INDEX_COLUMNS,
    "Share prices": share_closes.share_columns(),
    "Daily closes": (closes.DATE, closes.DAILY_CLOSE),
}


def _item(name: str, others: str) -> str:
    return f"- `{name}`: {others}"


def _others(column: Column, listed: dict[str, set[str]]) -> str:
    """Returns a column's other headers, without repeating a list that is in `listed`."""
    others = [header for header in column.aliases if header != column.name]
    within = [where for where, theirs in listed.items() if theirs <= {column.name, *others}]
    if not within:
        return ", ".join(others)
    longest = max(within, key=lambda where: len(listed[where]))
    rest = ", ".join(header for header in others if header not in listed[longest])
    return f"as {longest}; also {rest}" if rest else f"as {longest}"


def headers() -> Iterator[str]:
    """Yields the page's paragraphs: a heading and a list for each table."""
    yield "# Headers"
    yield (
        "A column of an [input file](input-files.md) may be headed by its own name, or by one of "
        "these. Case, accents and punctuation do not count. For any other header, use the "
        "[option](input-files.md#options) `columns`."
    )
    listed: dict[str, set[str]] = {}
    for title, columns in TABLES.items():
        renamed = [column for column in columns if column.aliases]
        yield f"## {title}"
        yield "\n".join(_item(column.name, _others(column, listed)) for column in renamed)
        for column in renamed:
            listed[f"`{column.name}` in {title}"] = set(column.aliases)
    yield "## Yield curve"
    yield "The `date` is as in Share prices. A tenor may head a column, as `5Y` or `5 năm`."
    by_row = {"tenor": series.TENOR_HEADERS[1:], "rate": series.RATE_HEADERS}
    yield "\n".join(_item(name, ", ".join(others)) for name, others in by_row.items())
