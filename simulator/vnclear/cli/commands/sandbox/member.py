"""`vnclear member ...`: an external member at the command line."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from vnclear.cli import options, sandboxes
from vnclear.cli.sandboxes import Target
from vnclear.errors import InputError, input_error

if TYPE_CHECKING:
    from vnclear_api.v1.gateway_pb2 import Mail

Who = Annotated[
    str | None, typer.Option("--member", metavar="ID", help="Needed if several are external.")
]
Format = Annotated[
    Literal["table", "text", "json"],
    typer.Option("--format", help="A line each, the whole text, or a line of JSON each."),
]
Side = Annotated[Literal["buy", "sell"], typer.Argument()]
Price = Annotated[str | None, typer.Option(help="The limit price.")]
OrderId = Annotated[str, typer.Argument(metavar="ID")]


def _print(mail: Iterable["Mail"], form: str) -> bool:
    """Returns whether any of it is a refusal."""
    from vnclear.text import wording

    refused = False
    for piece in mail:
        print(wording.written(piece, form), flush=True)
        refused |= bool(wording.refusal(piece))
    return refused


def _answered(answers: list["Mail"]) -> list["Mail"]:
    if not answers:
        note = "no answer came; a fault may have dropped or delayed it, so see `member inbox`"
        print(f"note: {note}", file=sys.stderr)
    return answers


def _finish(answers: list["Mail"], form: str) -> None:
    raise typer.Exit(int(_print(_answered(answers), form)))


def send(
    target: Target,
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="MT, FIX, or a form as JSON.")
    ],
    member: Who = None,
    form: Format = "table",
) -> None:
    """Send files through the gRPC gateway, and print the answers."""
    with sandboxes.member(target, member) as own:
        from vnclear.readers.text_files import read_text
        from vnclear.sandbox.message_files import read_messages

        messages = []
        for file in files:
            try:
                messages += read_messages(read_text(file), file.suffix)
            except InputError as error:
                raise InputError(*(p._replace(file=str(file)) for p in error.problems)) from None
        answers = (answer for message in messages for answer in _answered(own.send(message)))
        raise typer.Exit(int(_print(answers, form)))


def pay(
    target: Target,
    to: Annotated[
        str, typer.Argument(help="An investor's account, settlement, compensation or repayment.")
    ],
    amount: Annotated[str, typer.Argument(help="Whole dong.")],
    member: Who = None,
    form: Format = "table",
) -> None:
    """Pay in at the bank from the member's registered account (MT103)."""
    with sandboxes.member(target, member) as own:
        _finish(own.pay(to, amount), form)


def order(
    target: Target,
    account: str,
    contract: str,
    side: Side,
    quantity: int,
    price: Price = None,
    kind: Annotated[str, typer.Option("--type", help="LO, ATO, ATC, MTL, MOK or MAK.")] = "LO",
    name: Annotated[str | None, typer.Option("--id", help="The order's id.")] = None,
    counterparty: Annotated[
        str | None, typer.Option(metavar="ACCOUNT", help="For a negotiated trade.")
    ] = None,
    member: Who = None,
    form: Format = "table",
) -> None:
    """Enter an order at the exchange (FIX D)."""
    with sandboxes.member(target, member) as own:
        terms = account, contract, side, quantity, price
        _finish(own.order(*terms, type=kind, id=name, counterparty=counterparty), form)


def amend(
    target: Target,
    name: OrderId,
    contract: str,
    side: Side,
    quantity: int,
    price: Price = None,
    member: Who = None,
    form: Format = "table",
) -> None:
    """Change an order's total quantity or its price (FIX G)."""
    with sandboxes.member(target, member) as own:
        _finish(own.amend(name, contract, side, quantity, price), form)


def cancel(
    target: Target,
    name: OrderId,
    contract: str,
    side: Side,
    member: Who = None,
    form: Format = "table",
) -> None:
    """Cancel an order (FIX F)."""
    with sandboxes.member(target, member) as own:
        _finish(own.cancel(name, contract, side), form)


def paper_form(
    target: Target,
    name: Annotated[str, typer.Argument(help="Such as dispute or transfer_request.")],
    keys: Annotated[list[str] | None, typer.Argument(metavar="[KEY=VALUE]...")] = None,
    member: Who = None,
    form: Format = "table",
) -> None:
    """Send a paper form of one line. A longer one goes as JSON, with `send`."""
    with sandboxes.member(target, member) as own:
        from vnclear.sandbox.message_files import fill_in

        _finish(own.send(fill_in(name, options.pairs(keys, "KEY=VALUE"))), form)


def inbox(
    target: Target,
    after: Annotated[
        int, typer.Option(min=0, max=10**18, help="Only mail after this sequence number.")
    ] = 0,
    follow: Annotated[bool, typer.Option("--follow", help="Keep printing what comes.")] = False,
    member: Who = None,
    form: Format = "table",
) -> None:
    """Print what has reached the member."""
    with sandboxes.member(target, member) as own:
        _print(own.receive(after, follow=follow), form)


def report(
    target: Target,
    name: Annotated[str | None, typer.Argument(help="Leave it out to list the files.")] = None,
    member: Who = None,
) -> None:
    """Print a report file."""
    with sandboxes.member(target, member) as own:
        if name is None:
            _print(own.reports(), "table")
        elif name.isprintable():
            sys.stdout.buffer.write(own.download(name).encode())
        else:
            raise input_error(f"{name!r} is not a file's name")


def add(
    target: Target,
    name: Annotated[str, typer.Argument(metavar="ID", help="Such as 004.")],
    keys: sandboxes.Keys = None,
) -> None:
    """As the operator, admit an external member, and print its token. The keys are a scenario's.

    It gets the token in VNCLEAR_NEW_TOKEN, if that is set.
    """
    fields = sandboxes.keys(keys, as_text=("name", "group"))
    if "token" in fields:
        raise input_error("give it in VNCLEAR_NEW_TOKEN", key="token")
    with sandboxes.operator(target) as sandbox:
        print(sandbox.add_member(name, token=sandboxes.new_token(), **fields))


def list_all(target: Target) -> None:
    """As the operator, list the external members."""
    from vnclear.cli.output import print_table

    with sandboxes.operator(target) as sandbox:
        rows = [(m.id, m.name, m.bic, "yes" if m.away else "no") for m in sandbox.members()]
    print_table(("id", "name", "bic", "away"), rows)


def _set_away(target: str, member: str | None, is_away: bool) -> str:
    """Takes the operator's token or the member's own, and returns the member's id."""
    listing = sandboxes.listing(target, None)
    if not listing.members:
        if member is None:
            raise input_error("name an external member", key="--member")
        with sandboxes.operator(target) as sandbox:
            sandbox.set_away(member, is_away)
        return member
    with sandboxes.member(target, member) as own:
        own.set_away(is_away)
        return own.status().member


def away(target: Target, member: Who = None) -> None:
    """Have the simulator stand in for the member, and pay what it owes."""
    print(f"the simulator stands in for member {_set_away(target, member, True)}")


def back(target: Target, member: Who = None) -> None:
    """End the stand-in. What it paid is in the member's mail."""
    print(f"member {_set_away(target, member, False)} pays for itself")


def register(app: typer.Typer) -> None:
    group = sandboxes.group(
        "Add, list or act as a sandbox's external members. The exit status is 1 for a refusal."
    )
    for command in (send, pay, order, amend, cancel, inbox, report, away, back, add):
        group.command()(command)
    group.command("form")(paper_form)
    group.command("list")(list_all)
    app.add_typer(group, name="member")
