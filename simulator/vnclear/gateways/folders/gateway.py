"""The folder gateway: DIR/gateway/<BIC>/{send,receive,archive,error}.

Files pass through a spool, and only by renaming, so each is taken once and shown once, whole,
wherever the process dies. On the way in, a file's spool name holds the key of its commands. On the
way out, files are spooled, then counted as written, then moved.
"""

import os
import re
import shutil
import signal
import stat
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from vnclear import logs
from vnclear.errors import InputError, ServiceError, VnclearError, input_error
from vnclear.gateways.admission import Allowance
from vnclear.gateways.folders.copies import place_for
from vnclear.readers.text_files import read_text
from vnclear.sandbox import intake
from vnclear.sandbox.live import LiveMarket, StoppingError
from vnclear.text.wording import nak_reason
from vnclear_api.v1.gateway_pb2 import Mail
from vnclear_services.market.clock import stamp

GATEWAY = "gateway"
_BOXES = ("send", "receive", "archive", "error")
_SPOOL = ".spool"
# Seconds between passes. While mail streams in, larger batches cost less.
_POLL, _POLL_WHEN_BUSY = 0.1, 0.3
# Seconds between checks of all of a member's folders, in use or not.
_CHECK_EVERY = 1.0
_MOST_COMPLAINTS = 100
# Seconds for which a file must not change: if it looks whole, and if it stops in mid-message.
_SETTLED, _ABANDONED = 0.2, 5.0
_ENDING = re.compile(rb"-\}(\s*\{[5S]:([^{}]|\{[^{}]*\})*\})*[\s$\x03\x1a]*\Z")


def clear_gateway(folder: Path, everything: bool) -> None:
    """Forgets an earlier sandbox. Its members' folders stay, since a system may watch them."""
    if (folder / GATEWAY / _SPOOL).exists():
        shutil.rmtree(folder / GATEWAY / _SPOOL)
    for box in _BOXES if everything else ():
        for path in (folder / GATEWAY).glob(f"*/{box}/*"):
            if not path.is_dir() and not path.parent.is_symlink():
                path.unlink()


def _is_being_written(descriptor: int) -> bool:
    """Linux refuses a read lease on a file that anyone has open for writing."""
    if sys.platform == "linux":
        import fcntl

        try:
            # A broken lease raises a signal. This one is ignored; the default would end us.
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except OSError as error:
            return isinstance(error, BlockingIOError)
    return False


def _is_ready(path: Path, unchanged_for: float) -> bool:
    if unchanged_for < _SETTLED:
        return False
    try:
        if not stat.S_ISREG(path.lstat().st_mode):
            return True
        with open(
            path, "rb", opener=lambda p, f: os.open(p, f | getattr(os, "O_NONBLOCK", 0))
        ) as file:
            if _is_being_written(file.fileno()):
                return False
            data = file.read(intake.LARGEST_REQUEST + 1)
    except FileNotFoundError:
        return False
    except OSError:
        return unchanged_for >= _ABANDONED
    # Without NULs and byte-order marks, UTF-16 looks enough like ASCII.
    text = data.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    may_go_on = text[:1] in b"{" and not _ENDING.search(text[-1000:])
    return not may_go_on or len(data) > intake.LARGEST_REQUEST or unchanged_for >= _ABANDONED


def _write(path: str, content: bytes, afresh: bool = True) -> None:
    """Makes half the system calls of `open`, and at each the busy sandbox changes threads."""
    flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC * afresh | getattr(os, "O_BINARY", 0)
    descriptor = os.open(path, flags, 0o666)
    try:
        while content:
            content = content[os.write(descriptor, content) :]
    finally:
        os.close(descriptor)


def _make_homes(root: Path, bic: str) -> None:
    """Makes those of a member's folders that keep other users out."""
    root.mkdir(exist_ok=True)
    for folder in (root / bic, root / _SPOOL, root / _SPOOL / bic):
        folder.mkdir(mode=0o700, exist_ok=True)


class MemberFolders:
    """One member's files. A folder that has gone is made again."""

    def __init__(self, root: Path, member: str, live: LiveMarket, allowance: Allowance) -> None:
        self._member = member
        self._bic = live.external[member]
        self._live = live
        self._allowance = allowance
        self._home, self._spool = root / self._bic, root / _SPOOL / self._bic
        # Held for a pass over the files on their way in, and out.
        self._taking, self._giving = threading.Lock(), threading.Lock()
        # By name in `send`: time of change, size, and when it was first seen so.
        self._seen: dict[str, tuple[int, int, float]] = {}
        self._complaints: set[str] = set()
        # Whether the spool may hold files on their way in, and out.
        self._claimed = self._spooled = True
        # By kind of pass: whether the last one failed for a fault of the folders.
        self._failed = dict.fromkeys(("take", "give", "check"), False)
        written = self._spool / "written"
        self._written = int(written.read_text() or 0) if os.path.exists(written) else 0
        # The last piece of mail that has left the spool.
        waiting = (int(path.name[:12]) - 1 for path in self._spool.glob("out/*"))
        self._moved = min([self._written, *waiting])

    def _made(self, folder: Path) -> Path:
        if folder.is_symlink():
            raise input_error("must be a folder, not a link", folder)
        if not folder.is_dir():
            _make_homes(self._home.parent, self._bic)
            folder.mkdir(exist_ok=True)
        return folder

    def _box(self, name: str) -> Path:
        return self._made(self._home / name)

    def _keep_spool(self) -> None:
        """Makes the way out again if it has gone. Mail that was waiting in it is written again."""
        out, written = self._spool / "out", self._spool / "written"
        if not (out.is_dir() and written.exists()):
            self._written = self._moved
            self._made(out)
            _write(str(written), b"%012d" % self._written, afresh=False)

    def check(self) -> None:
        """Makes each folder that is missing, and finds any that cannot be used."""
        with self._giving, self._troubles("check"):
            self._keep_spool()
            for folder in (self._made(self._spool / "in"), *map(self._box, _BOXES)):
                if not os.access(folder, os.R_OK | os.W_OK | os.X_OK):
                    raise input_error("cannot be read and written", folder)

    def trouble(self) -> str:
        """Says whether the folders fail, in words that anyone may hear."""
        failing = f"the folder gateway of {self._bic} cannot work; the sandbox's log has the cause"
        return failing if any(self._failed.values()) else ""

    @contextmanager
    def _troubles(self, kind: str) -> Iterator[None]:
        """Notes how a pass ends. The files stay where they are, and the next pass tries again."""
        try:
            yield
        except StoppingError:
            pass
        except (OSError, VnclearError) as error:
            self._failed[kind] = not isinstance(error, ServiceError)
            self._complain(error)
        else:
            self._failed[kind] = False

    def _complain(self, error: Exception) -> None:
        """Logs a failure once."""
        if str(error) not in self._complaints:
            logs.log("error", stamp(self._live.now), f"folders of {self._bic}: {error}")
        if len(self._complaints) > _MOST_COMPLAINTS:
            self._complaints.clear()
        self._complaints.add(str(error))

    def take(self) -> bool:
        """Sends the files that are ready, oldest first; returns whether any other is waiting."""
        with self._taking, self._troubles("take"):
            self._send_claimed()
            send, now = self._box("send"), time.monotonic()
            self._look(send, now)
            for name in sorted(self._seen, key=lambda name: (self._seen[name][0], name)):
                if _is_ready(send / name, now - self._seen[name][2]):
                    with suppress(FileNotFoundError):
                        self._claim(send / name)
                    self._send_claimed()
        return bool(self._seen)

    def _claim(self, path: Path) -> None:
        facts = path.lstat()
        if (facts.st_mtime_ns, facts.st_size) == self._seen[path.name][:2]:
            self._claimed = True
            claim = self._made(self._spool / "in") / intake.new_key()
            claim.mkdir()
            try:
                path.rename(claim / path.name)
            except PermissionError as error:
                # Windows will not move a file that is open. It waits, and the others go on.
                self._complain(input_error(f"cannot be taken yet: {error.strerror}", path))
            else:
                del self._seen[path.name]

    def _look(self, send: Path, now: float) -> None:
        seen = {}
        for name in os.listdir(send):
            if name.lower().endswith(".fin") and not name.startswith("."):
                with suppress(FileNotFoundError):
                    facts = (send / name).lstat()
                    entry = facts.st_mtime_ns, facts.st_size, now
                    before = self._seen.get(name, entry)
                    seen[name] = before if before[:2] == entry[:2] else entry
        self._seen = seen

    def _send_claimed(self) -> None:
        for claim in list(self._made(self._spool / "in").iterdir()) if self._claimed else ():
            for path in list(claim.iterdir()):
                try:
                    faults = self._send(path, claim.name)
                except InputError as error:
                    faults = [problem.cause for problem in error.problems]
                self._file_away(path, faults)
            claim.rmdir()
        self._claimed = False

    def _send(self, path: Path, key: str) -> list[str]:
        """Returns what was wrong with the file's messages."""
        facts = path.lstat()
        # A NAK repeats the original, so a link could show a member another's file.
        if not stat.S_ISREG(facts.st_mode):
            raise input_error("is not a plain file")
        if facts.st_size > intake.LARGEST_REQUEST:
            raise input_error(f"a file may have {intake.LARGEST_REQUEST:,} bytes")
        envelopes, faults = [], []
        for number, text in enumerate(intake.split_messages(read_text(path)), 1):
            try:
                if text.startswith("8=FIX"):
                    raise input_error("the folders carry no FIX; use the socket, gRPC or HTTP")
                envelopes.append(intake.message(self._bic, text))
            except InputError as error:
                return [f"message {number}: {error}", "nothing in this file was sent"]
        for number, envelope in enumerate(envelopes, 1):
            while not self._allowance.take():
                time.sleep(1 / self._allowance.rate)
            answers = self._live.submit(self._member, envelope, f"{key}/{number}").answers
            naks = (nak_reason(answer.text) for answer in answers if answer.type == "NAK")
            faults += [f"message {number}: NAK {reason}" for reason in naks]
        return faults

    def _file_away(self, path: Path, faults: list[str]) -> None:
        box = self._box("error" if faults else "archive")
        stem = os.fsdecode(os.fsencode(path.stem)[:200])
        names = (f"{stem}{f'.{n}' * (n > 1)}{path.suffix}" for n in count(1))
        target = next(box / name for name in names if not os.path.lexists(box / name))
        if faults:
            note = self._spool / "note"
            note.write_text("".join(f"{fault}\n" for fault in faults), encoding="utf-8")
            note.replace(box / f"{target.name}.txt")
        path.rename(target)

    def give(self) -> bool:
        """Writes the member's new MT messages and report files; returns whether it had any mail."""
        live, member, before = self._live, self._member, self._written
        with self._giving, self._troubles("give"):
            if self._spooled or self._written < live.mailboxes.mark(member)[0]:
                self._keep_spool()
            self._move_spooled()
            while self._written < live.mailboxes.mark(member)[0]:
                self._spooled = True
                page = live.records.mail(member, self._written)
                for mail in page:
                    if mail.HasField("file"):
                        name = mail.file.name
                        content = live.records.report(member, name, mail.sequence) or b""
                    elif mail.HasField("text") and not mail.type.startswith("FIX"):
                        name, content = f"{mail.sequence:08d}_{mail.type}.fin", mail.text.encode()
                    elif mail.HasField("restored"):
                        name = f"{mail.sequence:08d}_{mail.type}.txt"
                        content = self._restored(mail).encode()
                    else:
                        continue
                    _write(f"{self._spool}/out/{mail.sequence:012d}{name}", content)
                # One small write over the last, which a kill cannot leave half done.
                _write(f"{self._spool}/written", b"%012d" % page[-1].sequence, afresh=False)
                self._written = page[-1].sequence
                self._move_spooled()
        return self._written > before

    def _restored(self, mail: Mail) -> str:
        """A file cannot be marked as undone, so this one gives the numbers that no longer count."""
        ranges = self._live.records.undone.get(self._member, ())
        undone = (f"undone {first}-{last}\n" for first, last in ranges if first <= last)
        return f"{mail.restored.time} {mail.restored.name}\n{''.join(undone)}"

    def _move_spooled(self) -> None:
        if self._spooled:
            receive, out = self._box("receive"), self._spool / "out"
            for name in sorted(os.listdir(out)):
                if int(name[:12]) <= self._written:
                    (out / name).replace(place_for(receive / name[12:]))
                    self._moved = int(name[:12])
            self._spooled, self._moved = False, self._written

    def watch(self, stop: threading.Event) -> None:
        pause, checked = _POLL, time.monotonic()
        while not stop.wait(pause):
            if time.monotonic() > checked + _CHECK_EVERY:
                self.check()
                checked = time.monotonic()
            is_waiting = self.take()
            pause = _POLL_WHEN_BUSY if self.give() and not is_waiting else _POLL


class FolderGateway:
    def __init__(self, folder: Path, live: LiveMarket) -> None:
        self._root = folder / GATEWAY
        self._live = live
        self.members: list[MemberFolders] = []
        # At the start, a folder that cannot be made is an error. Later it is only waited for.
        for bic in live.external.values():
            _make_homes(self._root, bic)

    def add(self, member: str, allowance: Allowance) -> MemberFolders:
        self.members.append(folders := MemberFolders(self._root, member, self._live, allowance))
        folders.check()
        return folders

    def trouble(self) -> str:
        return next(filter(None, (folders.trouble() for folders in self.members)), "")

    @contextmanager
    def in_step(self) -> Iterator[None]:
        """Takes the files sent before the block, and writes what it brought before it ends."""
        if waiting := [folders for folders in self.members if folders.take()]:
            time.sleep(_SETTLED)
            for folders in waiting:
                folders.take()
        yield
        for folders in self.members:
            folders.give()
