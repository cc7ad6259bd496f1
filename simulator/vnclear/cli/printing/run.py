"""The short account of a run that `vnclear run` prints."""

import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

from vnclear.cli.output import print_table
from vnclear.report.run.aftermath import aftermath, moves_of
from vnclear.report.run.losses import losses
from vnclear.report.run.lots import endings
from vnclear.report.run.results import snapshot
from vnclear.store.client_actions import ClientActions, client_actions
from vnclear.store.client_debts import client_debts, losses_paid_for_clients, unsettled_clients
from vnclear.store.notes import distinct_notes
from vnclear.store.store import Store
from vnclear.text.names import short_names
from vnclear.text.terminal import plain
from vnclear.text.words import counted, some_of, who_owes
from vnclear_services.market.parties import HOUSE_SETTLEMENT, owner
from vnclear_services.market.settings.rulebooks import rulebook_named

Row = dict[str, Any]
_DAYS_IN_FULL = 5
_LISTED = 4
_ROWS = 12
_HEADLINES = ("VNIVNDOND=", "HNX.COMPOSITE.CLEAN", "VNFINLEAD", ".NAV_PER_UNIT")
_HEADLINE_FLAGS = ("level_1", "level_2", "republished", "close", "valued")
_CORRECTION_FLAGS = ("refixed", "recalculated", "adjusted")
_PURPOSES = {
    "SETL": "daily",
    "DELI": "bonds",
    "TTDM": "compensation",
    "SETOFF": "set off",
    "LATEPAY": "late",
    "CALL": "called",
}


def _some(items: Sequence[str]) -> str:
    return some_of(items, _LISTED, separator="; ")


def _line(label: str, text: str) -> None:
    if text:
        print(f"  {label:<9}{plain(text)}")


def _table(label: str, columns: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        print(f"  {label}")
        print_table(columns, rows[:_ROWS], indent="    ")
        if len(rows) > _ROWS:
            print(f"    and {len(rows) - _ROWS:,} more rows")


class Summary:
    def __init__(self, store: Store) -> None:
        self._store = store
        parties = list(store.read("parties"))
        short = short_names({p["bic"]: p["name"] for p in parties})
        self._names = short | {p["member"]: short[p["bic"]] for p in parties if p["member"]}
        self._unseen = {p["bic"] for p in parties if p["role"] != "member"}
        tables = ("prices", "rejections", "defaults", "deliveries", "breaks", "close_outs")
        self._by_day = {name: _by_day(store.read(name)) for name in tables}
        with snapshot(store) as results:
            self._aftermath, self._losses = aftermath(results), losses(results)
            self._endings = endings(results, results.table("deliveries"))
            self._by_day["moves"] = _by_day(m._asdict() for m in moves_of(results.table("moves")))
        found = (
            e
            for code in _PURPOSES
            for e in store.read("ledger", containing=code)
            if _purpose(e) == code
        )
        self._by_day["publications"] = _by_day(_headlines(store))
        self._payments = _by_day(
            e for e in found if e["debit"].endswith(".S") or _purpose(e) == "CALL"
        )

    def print(self) -> None:
        about = self._store.about()
        closes = {row["date"] for row in self._store.read("members")}
        days = sorted(closes | set(self._by_day["rejections"]))
        print(plain(f"{about['name']}: {about['start']} to {about['end']}"))
        if caveat := rulebook_named(about["rulebook"]).caveat:
            print(textwrap.fill(caveat, 100))
        for sentence in (*self._aftermath.still_open, *self._aftermath.in_delivery):
            print(plain(f"Unfinished: {sentence}"))
        if len(days) > _DAYS_IN_FULL:
            self._print_days(days)
        for day in days:
            if len(days) <= _DAYS_IN_FULL or any(
                day in self._by_day[t] for t in ("defaults", "deliveries", "close_outs", "moves")
            ):
                self._print_day(day)
        if closes:
            self._print_end({"date": max(closes)})
            self._print_clients(max(closes))
        self._print_repeated_notes()

    def _name(self, party: str | None) -> str | None:
        return self._names.get(party, party)

    def _print_end(self, last_close: Row) -> None:
        read, name = self._store.read, self._name
        recovered = Counter[str]()
        for row in read("recoveries"):
            recovered[row["source"]] += row["amount"]
        debts = [
            (name(r["debtor"]), name(r["creditor"]), r["contract"] or "clearing fund", r["amount"])
            for r in read("debts", last_close)
        ]
        held = read("holdings", last_close | {"place": "for_sale"})
        for_sale = [f"{r['units']:,} {r['code']} of {r['account']}" for r in held]
        if self._losses.by_party or self._aftermath.matched or recovered or debts or for_sale:
            print("\nAt the end")
        for sentence in self._aftermath.matched:
            _line("matched", sentence)
        _line("repaid", "; ".join(f"{n:,} ({source})" for source, n in recovered.items()))
        self._print_losses()
        _table("unpaid", ("debtor", "creditor", "for", "amount"), debts)
        _line("for sale", _some(for_sale))

    def _print_losses(self) -> None:
        """Prints every party's loss, since the total would not explain a list cut short."""
        if not self._losses.by_party:
            return
        total = self._losses.total
        rows = [
            (each.party, each.amount, each.recovered, each.lost)
            for each in (*self._losses.by_party, total)
        ]
        if total.recovered:
            print("  lost in the waterfall")
            shown = [row for row in rows if any(row[1:])]
            print_table(("party", "put in", "recovered", "lost"), shown, indent="    ")
        else:
            _line("lost", "; ".join(f"{party} {lost:,}" for party, *_, lost in rows if lost))
        columns = "client", "profit", "still owes", "is still owed"
        _table("the defaulters' clients, from the unpaid day", columns, self._losses.clients)

    def _print_clients(self, last_close: str) -> None:
        with self._store.transaction() as connection:
            debts = client_debts(connection, last_close)
            gravest = connection.execute(unsettled_clients(last_close).limit(_ROWS)).all()
            stood_in = losses_paid_for_clients(connection, last_close)
            done = client_actions(connection)
        if any(debts) or stood_in or any(done):
            print("\nClients")
        self._print_actions(done)
        for label, owed in (("overdue", debts.overdue), ("to come", debts.not_yet_due)):
            _line(label, _some([who_owes(self._names[m], by, n, f"{a:,}") for m, by, n, a in owed]))
        if overdue := [row for row in gravest if row.overdue]:
            rows = [(r.account, r.owed_to_client, r.owed_by_client, r.equity) for r in overdue]
            print_table(("account", "owed to client", "owed by client", "equity"), rows, "    ")
        if debts.cleared:
            _line(
                "cleared",
                f"{counted(debts.cleared, 'client')} with a debt overdue at an earlier close",
            )
        paid = [f"{self._names[member]} {amount:,}" for member, amount in stood_in.items()]
        _line("paid", f"{_some(paid)} (losses of clients without `cash`)" if paid else "")

    def _print_actions(self, done: ClientActions) -> None:
        """Prints the calls and the forced closes under members' terms, and the charges."""
        if done.calls:
            calls = f"{counted(done.calls, 'call')} to {counted(done.called_clients, 'client')}"
            _line("called", f"{calls}, for {done.called_for:,}")
        if done.to_close:
            contracts = counted(done.closed_contracts, "contract")
            waiting = done.to_close - done.closed_clients
            text = f"{contracts} of {counted(done.closed_clients, 'client')}, by force"
            _line("closed", text + f"; {waiting:,} due, with nothing closed" * bool(waiting))
        for table in ("client_calls", "forced_closes"):
            if rows := list(islice(self._store.read(table), _ROWS)):
                print_table(list(rows[0]), [list(row.values()) for row in rows], "    ")
            if len(rows) == _ROWS and (more := self._store.count(table) - _ROWS):
                print(f"    and {more:,} more, in the table {table}")
        if charges := done.charges:
            kinds = "; ".join(f"{kind} {amount:,}" for kind, amount in charges.items())
            _line("charged", f"{sum(charges.values()):,} ({kinds})")

    def _print_repeated_notes(self) -> None:
        with self._store.transaction() as connection:
            repeated = [note for note in connection.execute(distinct_notes()) if note.times > 1]
        if repeated:
            print("\nWarned more than once")
        for note in repeated[:_LISTED]:
            days = " to ".join(dict.fromkeys((note.first[:10], note.last[:10])))
            print(plain(f"  {note.times:,} times, {days}: {note.text}"))
        if len(repeated) > _LISTED:
            print(f"  and {len(repeated) - _LISTED:,} more, in the table notes")

    def _print_days(self, days: list[str]) -> None:
        """One line a day; of a long run, the first and the last."""
        rows: list[Sequence[object]] = []
        for day in days:
            price = next(iter(self._by_day["prices"].get(day, ())), {"contract": "", "price": ""})
            paid = sum(
                e["amount"] for e in self._payments.get(day, ()) if e["debit"] != HOUSE_SETTLEMENT
            )
            counts = (len(self._by_day[table].get(day, ())) for table in ("rejections", "breaks"))
            rows.append((day, price["contract"], price["price"], paid, *counts))
        if len(rows) > 2 * _ROWS:
            rows[_ROWS:-_ROWS] = [("...", *[None] * 5)]
        print()
        print_table(("date", "contract", "price", "paid in", "refusals", "breaks"), rows)

    def _print_day(self, day: str) -> None:
        rows = {table: by_day.get(day, []) for table, by_day in self._by_day.items()}
        if any(rows.values()) or day in self._payments:
            print(f"\n{day}")
        _line(
            "prices",
            _some([f"{r['contract']} {r['price']} ({r['method']})" for r in rows["prices"]]),
        )
        _line("indices", _some([_headline(row) for row in rows["publications"]]))
        for code, purpose in _PURPOSES.items():
            entries = sorted(
                (e for e in self._payments.get(day, ()) if _purpose(e) == code),
                key=lambda e: -e["amount"],
            )
            for label, side in (("paid", "debit"), ("received", "credit")):
                amounts = [
                    f"{self._names[owner(e[side])]} {e['amount']:,}"
                    for e in entries
                    if owner(e[side]) not in self._unseen and (side == "debit" or code != "CALL")
                ]
                _line(label, f"{_some(amounts)} ({purpose})" if amounts else "")
        for refusal in rows["rejections"][:_LISTED]:
            _line("refused", f"{refusal['time'][11:]} {refusal['reference']}: {refusal['reason']}")
        _line("refused", _counted(row["code"] for row in rows["rejections"][_LISTED:]))
        _line(
            "breaks",
            _some(
                list(
                    dict.fromkeys(
                        f"{r['kind']} {r['reference'] or r['account']}" for r in rows["breaks"]
                    )
                )
            ),
        )
        draws = [
            (
                self._names[r["defaulter"]],
                r["layer"],
                self._names.get(r["payer"], r["payer"]),
                r["amount"],
            )
            for r in rows["defaults"]
        ]
        if len(draws) > _ROWS:
            totals: Counter[tuple[str, str]] = Counter()
            for defaulter, layer, _, amount in draws:
                totals[defaulter, layer] += amount
            draws = [(*key, "all", amount) for key, amount in totals.items()]
        _table("default waterfall", ("defaulter", "layer", "payer", "amount"), draws)
        columns = ("seller", "buyer", "contracts", "outcome", "bond", "amount")
        _table("bond delivery", columns, [[row[c] for c in columns] for row in rows["deliveries"]])
        failed = [
            f"{lot.seller} to {lot.buyer}: {why}" + f"; compensation {delay}" * bool(delay)
            for lot, why, delay in self._endings
            if why and lot.date == day
        ]
        for text in failed[:_ROWS]:
            _line("in cash", text)
        _print_positions(rows["close_outs"], rows["moves"])


def _print_positions(close_outs: Sequence[Row], moves: Sequence[Row]) -> None:
    columns = ("account", "contract", "side", "quantity", "price", "taker", "method")
    closed = [(row["time"][11:], *(row[column] for column in columns)) for row in close_outs]
    _table("closed out", ("time", *columns), closed)
    moved = [
        (m["time"][11:], m["account"], m["new_account"], m["margin"], "; ".join(m["positions"]))
        for m in moves
    ]
    _table("moved", ("time", "account", "to", "margin", "positions"), moved)


def _purpose(entry: Row) -> str:
    """A narrative may go on to name a member or an account."""
    return str(entry["narrative"].partition("//")[0])


def _headlines(store: Store) -> Iterable[Row]:
    """Returns each headline series' value for each day, after any correction."""
    flags = (*_HEADLINE_FLAGS, *_CORRECTION_FLAGS)
    rows = (row for flag in flags for row in store.read("publications", {"flag": flag}))
    wanted = [row for row in rows if row["series"].endswith(_HEADLINES)]
    latest = {(row["date"], row["series"]): row for row in wanted}
    for row in sorted(wanted, key=lambda row: row["time"]):
        latest[row["date"], row["series"]] = row
    return latest.values()


def _headline(row: Row) -> str:
    corrected = f" ({row['flag']})" * (row["flag"] in _CORRECTION_FLAGS)
    return f"{row['series']} {row['value']}{corrected}"


def _by_day(rows: Iterable[Row]) -> dict[str, list[Row]]:
    result: dict[str, list[Row]] = {}
    for row in rows:
        result.setdefault(row.get("date") or row["time"][:10], []).append(row)
    return result


def _counted(codes: Iterable[str]) -> str:
    return _some([f"{count:,} more {code}" for code, count in Counter(codes).most_common()])
