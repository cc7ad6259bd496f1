"""`vnclear benchmark`: each benchmark by itself, on the user's files."""

import functools
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vnclear.cli import options
from vnclear.errors import input_error

if TYPE_CHECKING:
    from vnclear.readers.tables import TableFile
    from vnclear.studies.benchmarks.publisher_runner import PublisherRunner, Results
    from vnclear_services.market.settings.setup import CalendarSetup

_SAMPLES = Path(__file__).parents[2] / "studies" / "benchmarks" / "samples"
# The tables that options name, where an option's name is not the table's own.
_TABLES = {
    "vnibor": {"deals": "interbank_deals", "quotes": "interbank_quotes"},
    "bond-index": {"trades": "bond_trades", "quotes": "bond_quotes"},
    "vnfin-lead": {"ticks": "share_ticks", "actions": "corporate_actions"},
    "valuation": {
        "trades": "bond_trades",
        "quotes": "provider_quotes",
        "actions": "corporate_actions",
    },
}


def _file(columns: str) -> Any:
    return typer.Option(metavar="FILE", help=columns)


def _days(flag: str, about: str) -> Any:
    return typer.Option(flag, metavar="DATE", help=about)


Curve = Annotated[Path | None, _file("date, and yields under tenors: 1Y, 2Y, ...")]
Trades = Annotated[Path | None, _file("date, code, value, and ytm or price; time, type")]
Prices = Annotated[Path | None, _file("date, code, close, and volume or value")]
Actions = Annotated[Path | None, _file("ex_date, code, cash_dividend, stock_dividend, rights, ...")]
BaseDate = Annotated[
    str, _days("--base-date", "The index's first day. [default: the files' first]")
]
Closed = Annotated[list[str] | None, _days("--closed", "A further holiday.")]
Opened = Annotated[list[str] | None, _days("--open", "A further business day.")]
PriceUnit = Annotated[
    int, typer.Option(min=1, max=1000, help="1000 if share prices are in thousands of dong.")
]


def _read(form: str, text: str, option: str) -> Any:
    from vnclear_services.market import value_types

    try:
        return getattr(value_types, form)(text)
    except ValueError as error:
        raise input_error(str(error), key=option) from None


def _day(text: str, option: str) -> date | None:
    return _read("day", text, option) if text else None


def _calendar(closed: Closed, opened: Opened) -> "CalendarSetup":
    from vnclear_services.market.settings.setup import CalendarSetup

    return CalendarSetup(
        closed=[_read("day", day, "--closed") for day in closed or ()],
        open=[_read("day", day, "--open") for day in opened or ()],
    )


@dataclass(kw_only=True)
class _Shared(options.Reading):
    """The options of all four benchmarks."""

    events: Annotated[Path | None, _file("time, do, and the keys of the benchmark's events")] = None
    sample: Annotated[
        bool, typer.Option("--sample", help="Use sample files for those not given.")
    ] = False
    explain: Annotated[
        bool,
        typer.Option(
            "--explain", help="Show the step used, the inputs kept, and why others were dropped."
        ),
    ] = False
    series: Annotated[
        list[str] | None,
        typer.Option(metavar="CODE", help="Print only this series; * matches anything."),
    ] = None
    first: Annotated[str, _days("--from", "Print from this day.")] = ""
    last: Annotated[str, _days("--to", "Print up to this day.")] = ""
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="NAME=VALUE", help="Change a threshold.")
    ] = None
    closed: Closed = None
    opened: Opened = None
    form: options.Format = "table"
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column",
            metavar="[FILE.]NAME=HEADER",
            help="A column's header, such as close=Last, or prices.close=Last for one file.",
        ),
    ] = None

    @property
    def pairs(self) -> dict[str, str]:
        return options.pairs(self.settings, "--set")

    def _table(self, path: Path) -> "TableFile":
        from vnclear.readers.tables import TableFile

        # A sample is plain CSV, whatever the user's own files are.
        return TableFile(path=str(path)) if path.parent == _SAMPLES else self.table_file(path)

    def runner(
        self, name: str, required: tuple[str, ...], **paths: Path | None
    ) -> "PublisherRunner":
        from vnclear.studies.benchmarks.named_columns import with_columns
        from vnclear.studies.benchmarks.publisher_runner import PublisherRunner

        files = {}
        for option, path in (paths | {"events": self.events}).items():
            sample = _SAMPLES / f"{name}.{option}.csv"
            if path := path or (sample if self.sample and sample.exists() else None):
                files[option] = self._table(path)
            elif option in required or not (self.sample or any(paths.values())):
                raise input_error("is missing; give a file, or try --sample", key=f"--{option}")
        own = {option: file for option, file in files.items() if Path(file.path).parent != _SAMPLES}
        files |= with_columns(own, self.columns or ())
        files = {_TABLES[name].get(option, option): file for option, file in files.items()}
        calendar = _calendar(self.closed, self.opened)
        return PublisherRunner(name.replace("-", "_"), files, calendar, _day(self.last, "--to"))

    def print(self, results: "Results") -> None:
        from vnclear.cli.printing.publications import print_publications
        from vnclear.studies.benchmarks.publications import chosen
        from vnclear.text.terminal import plain

        days = _day(self.first, "--from"), _day(self.last, "--to")
        rows = chosen(results.publications, self.series or (), *days)
        for note in results.notes:
            print(f"warning: {plain(note)}", file=sys.stderr)
        print_publications(rows, self.form, self.explain)


def _with_shared(command: Callable[..., "Results"]) -> Callable[..., None]:
    """Turns a function that works out a benchmark into a command that prints it."""

    @functools.wraps(command)
    def run(shared: _Shared, **given: Any) -> None:
        from vnclear.readers.notices import collected_warnings

        # Collected, as a file may be read twice; and shown even on failure, which they may explain.
        with collected_warnings() as warnings:
            try:
                results = command(shared, **given)
            finally:
                for warning in warnings:
                    print(f"warning: {warning}", file=sys.stderr)
        shared.print(results)

    return options.with_reading(run)


def vnibor(
    shared: _Shared,
    deals: Annotated[
        Path | None,
        _file("time, id, lender, borrower, amount, rate, maturity, settlement, reported_by"),
    ] = None,
    quotes: Annotated[Path | None, _file("time, bank, tenor, bid, offer")] = None,
    history: Annotated[
        Path | None, _file("date, and earlier fixings under ON, SW, 2W, 1M, 3M")
    ] = None,
) -> "Results":
    """Fix VNIBOR's tenors, compounded index and averages."""
    from vnclear.studies.benchmarks import standalone

    runner = shared.runner("vnibor", (), deals=deals, quotes=quotes, history=history)
    return standalone.vnibor(runner, shared.pairs)


def bond_index(
    shared: _Shared,
    bonds: Annotated[Path | None, _file("code, coupon, maturity, listed_amount")] = None,
    curve: Curve = None,
    trades: Trades = None,
    quotes: Annotated[Path | None, _file("date, code, system, bid, offer")] = None,
    listings: Annotated[Path | None, _file("date, code, listed_amount, cause")] = None,
    base_date: BaseDate = "",
) -> "Results":
    """Work out the HNX government bond indices."""
    from vnclear.studies.benchmarks import standalone

    files = {
        "bonds": bonds,
        "curve": curve,
        "trades": trades,
        "quotes": quotes,
        "listings": listings,
    }
    runner = shared.runner("bond-index", ("bonds", "curve"), **files)
    return standalone.bond_index(runner, shared.pairs, _day(base_date, "--base-date"))


def vnfin_lead(
    shared: _Shared,
    companies: Annotated[Path | None, _file("code, shares, free_float")] = None,
    prices: Prices = None,
    actions: Actions = None,
    ticks: Annotated[
        Path | None, _file("time, code, price. Gives a value every five seconds.")
    ] = None,
    base_date: BaseDate = "",
    price_unit: PriceUnit = 1,
) -> "Results":
    """Work out VNFIN LEAD and its total return index."""
    from vnclear.studies.benchmarks import standalone

    files = {"companies": companies, "prices": prices, "actions": actions, "ticks": ticks}
    runner = shared.runner("vnfin-lead", ("companies", "prices"), **files)
    return standalone.vnfin_lead(runner, shared.pairs, _day(base_date, "--base-date"), price_unit)


def valuation(
    shared: _Shared,
    holdings: Annotated[Path | None, _file("code, kind, quantity, cost, ...")] = None,
    prices: Prices = None,
    curve: Curve = None,
    trades: Trades = None,
    quotes: Annotated[Path | None, _file("date, code, provider, and ytm or price")] = None,
    actions: Actions = None,
    on: Annotated[
        list[str] | None, _days("--on", "A valuation day. [default: the one after the data]")
    ] = None,
    fund: Annotated[str, typer.Option(metavar="CODE", help="The fund's code.")] = "FUND",
    units: Annotated[str, typer.Option(metavar="N", help="Units in issue.")] = "",
    cash: Annotated[str, typer.Option(metavar="DONG", help="Cash at the bank.")] = "0",
    receivables: Annotated[str, typer.Option(metavar="DONG", help="Owed to the fund.")] = "0",
    liabilities: Annotated[str, typer.Option(metavar="DONG", help="Owed by the fund.")] = "0",
    related: Annotated[
        list[str] | None, typer.Option(metavar="PROVIDER", help="A provider related to the fund.")
    ] = None,
    price_unit: PriceUnit = 1,
) -> "Results":
    """Value a fund's holdings, and work out its net asset value."""
    from vnclear.studies.benchmarks import standalone

    files = {
        "prices": prices,
        "curve": curve,
        "trades": trades,
        "quotes": quotes,
        "actions": actions,
    }
    runner = shared.runner("valuation", ("holdings",), holdings=holdings, **files)
    terms = {
        "code": fund,
        "units": units or ("10_000_000" if shared.sample else None),
        "cash": cash,
        "receivables": receivables,
        "liabilities": liabilities,
        "related_providers": related,
    }
    days = [_read("day", day, "--on") for day in on or ()]
    return standalone.valuation(runner, shared.pairs, terms, days, price_unit)


@options.with_reading
def compound(
    reading: options.Reading,
    rates: Annotated[Path, typer.Argument(help="Dates and overnight rates in percent.")],
    base_date: Annotated[str, _days("--base-date", "The index's first day.")],
    base_value: Annotated[str, typer.Option(metavar="NUMBER", help="Its value on that day.")],
    day_count: Annotated[int, typer.Option(min=360, max=366, help="Days in a year.")] = 365,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="[date=]HEADER", help="The header of the rates, or of the dates."),
    ] = None,
    closed: Closed = None,
    opened: Opened = None,
    form: options.Format = "table",
) -> None:
    """Compound overnight rates into an index. Rows for closed days are left out."""
    from vnclear.cli.output import print_rows
    from vnclear.studies.benchmarks import standalone

    # A rate's own header may hold an equals sign, as VNIVNDOND= does.
    headers = {
        "date" if text.startswith("date=") else "rate": re.sub("^(date|rate)=", "", text)
        for text in column or ()
    }
    header = headers.pop("rate", "")
    file = reading.table_file(rates, headers)
    base = _read("day", base_date, "--base-date"), _read("ratio", base_value, "--base-value")
    index = standalone.compound(file, header, *base, day_count, _calendar(closed, opened))
    print_rows(("date", "index"), index, form)


def samples(folder: Annotated[Path, typer.Argument(help="Where to write them.")]) -> None:
    """Write out the sample files, as patterns for your own. Nothing is overwritten."""
    sources = sorted(_SAMPLES.glob("*.csv"))
    if taken := next((folder / s.name for s in sources if (folder / s.name).exists()), None):
        raise input_error("already exists", taken)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            (folder / source.name).write_bytes(source.read_bytes())
            print(folder / source.name)
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None


def register(app: typer.Typer) -> None:
    group = typer.Typer(
        help="Work out a benchmark from your own CSV or xlsx files. Its values are not official.",
        no_args_is_help=True,
        rich_markup_mode=None,
    )
    for command in (vnibor, bond_index, vnfin_lead, valuation):
        group.command()(_with_shared(command))
    group.command()(compound)
    group.command()(samples)
    app.add_typer(group, name="benchmark")
