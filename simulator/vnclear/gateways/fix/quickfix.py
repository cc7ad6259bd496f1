"""Writes what a QuickFIX initiator needs to reach a sandbox."""

from pathlib import Path

from vnclear.errors import input_error
from vnclear.gateways.fix.dictionary import dictionary
from vnclear.remote.listing import Listing
from vnclear.store.private import write_private
from vnclear_services.market.parties import EXCHANGE

_DICTIONARY, _SETTINGS = "FIX44-vnclear.xml", "quickfix.cfg"
_TEMPLATE = """\
# QuickFIX settings for member {member} of a vnclear sandbox. They hold its secret token.
[DEFAULT]
ConnectionType=initiator
ReconnectInterval=1
FileStorePath={folder}/store
FileLogPath={folder}/log
# The sandbox's session never ends. These four lines, which every QuickFIX reads, start a new one
# each Sunday: log on once with ResetOnLogon=Y then, and also after `vnclear serve --overwrite`.
# The guide "Trading over FIX" says how a later engine can do without them.
StartDay=Sunday
EndDay=Sunday
StartTime=00:00:00
EndTime=00:00:00
UseDataDictionary=Y
DataDictionary={folder}/{dictionary}

[SESSION]
BeginString=FIX.4.4
SenderCompID={bic}
TargetCompID={exchange}
SocketConnectHost={host}
SocketConnectPort={port}
HeartBtInt=30
# QuickFIX does not send these by itself. In toAdmin, copy them to tags 553 and 554 of the Logon.
Username={member}
Password={token}
"""
_TLS = """\
# The sandbox serves TLS, so use an SSLSocketInitiator.
CertificationAuthoritiesFile={}
"""


def _settings(listing: Listing, member: str | None, folder: Path) -> str:
    if not listing.fix_address:
        raise input_error("the sandbox has no FIX socket; start it again")
    member = listing.choose_member(member, "--member")
    host, _, port = listing.fix_address.rpartition(":")
    text = _TEMPLATE.format(
        member=member,
        bic=listing.members[member].bic,
        token=listing.members[member].token,
        exchange=EXCHANGE,
        host=host.strip("[]"),
        port=port,
        folder=folder.resolve().as_posix(),
        dictionary=_DICTIONARY,
    )
    return text + (_TLS.format(listing.certificate) if listing.certificate else "")


def write_files(
    folder: Path, sandbox: Listing | None, member: str | None, again: bool
) -> list[Path]:
    """Writes the dictionary and, given a running sandbox, one member's settings."""
    if member and not sandbox:
        raise input_error("needs the sandbox's folder", key="--member")
    files = {folder / _DICTIONARY: dictionary()}
    if sandbox:
        files[folder / _SETTINGS] = _settings(sandbox, member, folder)
    try:
        for path, text in files.items():
            if not again and path.exists() and path.read_text("utf-8", "replace") != text:
                raise input_error("already exists; add --overwrite to replace it", path)
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            if path.name == _SETTINGS:
                write_private(path, text)
            else:
                path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise input_error(f"cannot be written: {error.strerror}", folder) from None
    return list(files)
