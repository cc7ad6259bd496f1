"""The FIX 4.4 session protocol, from a member's accepted Logon to the end of its connection."""

import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from datetime import UTC, datetime
from typing import TypeVar

from vnclear import logs
from vnclear.errors import InputError, VnclearError
from vnclear.gateways.admission import Allowance, cause_for
from vnclear.gateways.fix.frames import VERSION, Fields, Frame, TooLongError, joined
from vnclear.gateways.fix.link import TICK, Link
from vnclear.gateways.fix.market_data import Books, Subscriptions
from vnclear.gateways.fix.session import RESENT, Outgoing, Session, write
from vnclear.gateways.fix.store import Sent
from vnclear_services.market.parties import EXCHANGE
from vnclear_services.wire.fix.codec import Fault, FixError

Result = TypeVar("Result")
_SECONDS_OF_SKEW = 120
# Messages beyond a gap that are kept. Later ones come again with the resend.
_MOST_HELD = 1000
# The session's own messages are slowed to this many a second, and never refused.
_SESSION_RATE = 1000
_SECONDS_TO_RESEND = 10
# BusinessRejectReason (380).
_OTHER, _UNSUPPORTED = 0, 3


class EndedError(Exception):
    """The connection ends with a Logout that has this text."""


class LogonRefusedError(Exception):
    """The connection ends with no answer to its Logon.

    An engine such as QuickFIX counts any Logout as the message that it expected next, whatever
    its number. It would then never ask for the report that really has that number.
    """


def check_header(frame: Frame, bic: str) -> None:
    for tag, wanted in ((49, bic), (56, EXCHANGE)):
        if frame.text(tag, wanted) != wanted:
            raise FixError(f"must be {wanted}", Fault.COMP_ID, tag)
    now = datetime.now(UTC)
    if abs((frame.time(52) - now).total_seconds()) > _SECONDS_OF_SKEW:
        reason = f"must be within {_SECONDS_OF_SKEW} s of the wall clock, {now:%Y%m%d-%H:%M:%S} UTC"
        raise FixError(reason, Fault.SENDING_TIME, 52)


def _check_first_sending(frame: Frame) -> None:
    """Checks the OrigSendingTime of a possible duplicate. A SequenceReset was never sent before."""
    if frame.flag(43) and frame.type != "4":
        # Fractions of a second count only to the digits that both have.
        first, again = frame.get(122)[18:], frame.get(52)[18:]
        if (frame.time(122), first[: len(again)]) > (frame.time(52), again[: len(first)]):
            raise FixError("must not be after SendingTime (52)", Fault.SENDING_TIME, 122)


def _printable(text: str) -> str:
    return "".join(character if " " <= character <= "~" else "?" for character in text[:400])


class Connection:
    def __init__(
        self,
        link: Link,
        session: Session,
        books: Books,
        stop: threading.Event,
        has_token: Callable[[], bool],
    ) -> None:
        self._has_token = has_token
        self._link = link
        self._session = session
        self._books = books
        self._stop = stop
        self._subscriptions = Subscriptions()
        self._pace = Allowance(_SESSION_RATE)
        self._worker = ThreadPoolExecutor(1)
        self._next_in = session.position.next_in
        # By number: messages beyond a gap. None for one that has been acted on.
        self._held: dict[int, Frame | None] = {}
        # While a resend is awaited: the number that showed the gap, and when to ask again.
        self._gap_ends, self._ask_again = 0, 0.0
        self._interval = 0
        self._last_heard = time.monotonic()
        self._is_tested = False
        self._handlers: dict[str, Callable[[Frame], object]] = {
            **dict.fromkeys("DFG", self._order),
            **dict.fromkeys("3j", self._note_rejection),
            "0": lambda _: None,
            "1": lambda frame: self._reply("0", [(112, frame.text(112))]),
            "2": self._resend,
            "4": self._skip,
            "5": self._log_out,
            "A": self._refuse_logon,
            "V": self._request_market_data,
        }

    def run(self, logon: Frame) -> str:
        """Serves the member until the connection ends; returns why it did."""
        try:
            self._check_first_number(logon)
            self._log_on(logon)
            self._session.is_logged_on = True
            while not self._stop.is_set():
                self._turn()
            raise EndedError("the sandbox is stopping")
        except (EndedError, TooLongError, VnclearError) as error:
            self._send([("5", joined([(58, _printable(cause_for(self._session.member, error)))]))])
            return str(error)
        finally:
            self._session.is_logged_on = False
            self._worker.shutdown(wait=False)

    def _turn(self) -> None:
        found = self._link.read()
        if not self._has_token():
            raise EndedError("the token has been rotated; log on with the new one")
        if isinstance(found, Frame):
            self._receive(found)
            self._last_heard, self._is_tested = time.monotonic(), False
        elif found:
            # The protocol has it ignored: the next message shows the gap, and it is asked for.
            self._warn(f"a garbled message was ignored: {found}")
            self._wait_for(self._pace)
        # Orders that came together share one write to the disk.
        if not self._link.has_more or time.monotonic() > self._link.last_written + TICK:
            self._forward()
            if self._subscriptions.open and self._books.is_news(self._subscriptions.shown):
                self._send(self._subscriptions.updates(self._patiently(self._books.look)))
        self._keep_alive()
        if not isinstance(found, Frame):
            self._check_silence()

    def _warn(self, text: str) -> None:
        logs.log("warning", "", f"FIX: {text}", member=self._session.member)

    def _send(self, messages: list[Outgoing]) -> None:
        self._write(self._session.number(messages, self._next_in))

    def _write(self, messages: list[Sent]) -> None:
        """Puts numbered messages on the wire, but for those that an injected fault loses."""
        session, link = self._session, self._link
        lost = [n for n, each in enumerate(messages) if each.type in RESENT][: session.to_lose]
        kept = messages[: lost[0]] if lost else messages
        link.write(b"".join(write(session.bic, message) for message in kept))
        if lost:
            # Even a heartbeat would now show the gap before the cut does.
            link.is_losing = True
            session.lost.update(messages[place] for place in lost)
            session.to_lose -= len(lost)
            if not session.to_lose:
                raise ConnectionError("cut by an injected fault")

    def _forward(self) -> None:
        while self._session.has_mail:
            self._write(self._session.take_mail(self._next_in))

    def _reply(self, type_: str, fields: Fields) -> None:
        """An answer follows the reports on all that came before its question."""
        self._forward()
        self._send([(type_, joined(fields))])

    def _keep_alive(self) -> None:
        if self._interval and time.monotonic() >= self._link.last_written + self._interval:
            self._send([("0", "")])

    def _check_silence(self) -> None:
        silence, allowed = time.monotonic() - self._last_heard, self._interval * 1.2
        if allowed and silence > allowed * (1 + self._is_tested):
            if self._is_tested:
                raise EndedError("no answer to a TestRequest")
            self._is_tested, self._last_heard = True, time.monotonic() - allowed
            self._send([("1", joined([(112, self._session.position.next_out)]))])

    def _patiently(self, work: Callable[[], Result]) -> Result:
        """Keeps the heartbeat going while the market is busy, as when its clock is advanced."""
        future = self._worker.submit(work)
        while not wait([future], 0.2).done:
            self._keep_alive()
        return future.result()

    def _wait_for(self, allowance: Allowance) -> None:
        while not allowance.take():
            if self._stop.wait(TICK):
                raise EndedError("the sandbox is stopping")
            self._keep_alive()

    def _check_first_number(self, logon: Frame) -> None:
        """Refuses a low number in silence, unless no report exists that a Logout could hide."""
        number = logon.number(34)
        if number < self._next_in and not logon.flag(141) and self._session.has_reports:
            raise LogonRefusedError(str(self._too_low(number)))

    def _log_on(self, logon: Frame) -> None:
        number, reset = logon.number(34), logon.flag(141)
        self._interval = logon.number(108)
        self._session.begin(reset)
        self._next_in, self._gap_ends = self._session.position.next_in, 0
        self._held.clear()
        if number < self._next_in:
            raise self._too_low(number)
        in_turn = number == self._next_in
        self._next_in += in_turn
        self._send([("A", joined([(98, 0), (108, self._interval), *[(141, "Y")] * reset]))])
        # An engine that gives NextExpectedMsgSeqNum waits for what it missed, and does not ask.
        expected, sent = logon.get(789), self._session.position.next_out - 1
        if re.fullmatch("[0-9]{1,12}", expected) and 0 < int(expected) < sent:
            self._send_again(int(expected), sent)
        if not in_turn:
            self._hold(number, None)

    def _too_low(self, number: int) -> EndedError:
        return EndedError(
            f"MsgSeqNum too low, expecting {self._next_in} but received {number}; "
            "to start again from 1, log on with ResetSeqNumFlag (141) Y"
        )

    def _receive(self, frame: Frame) -> None:
        if frame.type not in ("D", "F", "G"):
            self._wait_for(self._pace)
        if frame.version != VERSION:
            raise EndedError(f"BeginString (8) must be {VERSION}")
        try:
            number = frame.number(34)
        except FixError as fault:
            raise EndedError(str(fault)) from None
        try:
            check_header(frame, self._session.bic)
        except FixError as fault:
            self._next_in += number == self._next_in
            self._reject(frame, fault)
        else:
            self._place(frame, number)
        while self._next_in in self._held:
            self._take(self._held.pop(self._next_in))

    def _place(self, frame: Frame, number: int) -> None:
        """Acts on a message now, later or never, as its number decides."""
        if frame.type == "A" and frame.flag(141) and number == 1 and frame.get(108).isdecimal():
            self._act(frame, self._log_on)
        elif frame.type == "4" and not frame.flag(123):
            self._act(frame, self._skip)
        elif number == self._next_in:
            self._take(frame)
        elif number < self._next_in:
            if not frame.flag(43):
                raise self._too_low(number)
            try:
                _check_first_sending(frame)
            except FixError as fault:
                self._reject(frame, fault)
        elif frame.type in ("2", "5"):
            # If both sides waited for their own gap to be filled, neither would be.
            self._act(frame, self._handlers[frame.type])
            self._hold(number, None)
        else:
            self._hold(number, frame)

    def _hold(self, number: int, frame: Frame | None) -> None:
        if len(self._held) < _MOST_HELD:
            self._held.setdefault(number, frame)
        if self._next_in > self._gap_ends or time.monotonic() > self._ask_again:
            self._gap_ends, self._ask_again = number, time.monotonic() + _SECONDS_TO_RESEND
            self._send([("2", joined([(7, self._next_in), (16, 0)]))])

    def _take(self, frame: Frame | None) -> None:
        """Acts on the message whose turn it is."""
        self._next_in += 1
        self._ask_again = time.monotonic() + _SECONDS_TO_RESEND
        if frame:
            self._act(frame, self._handlers.get(frame.type, self._unsupported))

    def _act(self, frame: Frame, handler: Callable[[Frame], object]) -> None:
        try:
            frame.check(self._session.is_strict)
            _check_first_sending(frame)
            handler(frame)
        except FixError as fault:
            self._reject(frame, fault)

    def _reject(self, frame: Frame, fault: FixError) -> None:
        """Sends a Reject. After a wrong CompID or time, FIX has a Logout follow it."""
        fields: Fields = [(45, frame.number(34)), (371, fault.tag)]
        fields += [(372, _printable(frame.type) or None), (373, fault.code), (58, fault)]
        self._reply("3", [field for field in fields if field[1] is not None])
        if fault.code in (Fault.COMP_ID, Fault.SENDING_TIME):
            raise EndedError(str(fault))

    def _refuse(self, frame: Frame, code: int, text: str) -> None:
        fields: Fields = [(45, frame.number(34)), (372, _printable(frame.type))]
        if order := frame.get(11):
            fields.append((379, order))
        self._reply("j", [*fields, (380, code), (58, _printable(text))])

    def _unsupported(self, frame: Frame) -> None:
        text = "send D (new order), F (cancel), G (amend) or V (market data request)"
        self._refuse(frame, _UNSUPPORTED, f"this MsgType (35) is not taken; {text}")

    def _order(self, frame: Frame) -> None:
        allowance, is_resent = self._session.allowance, frame.flag(43)
        if not is_resent and not allowance.take():
            self._refuse(frame, _OTHER, f"a member may send {allowance.rate:,} messages a second")
            return
        # Until the market has it, the order does not count as received, and would be asked for.
        self._next_in -= 1
        if is_resent:
            # It may have traded before a crash, so it must not be refused for its haste.
            self._wait_for(allowance)
        try:
            self._patiently(lambda: self._session.submit(frame))
        except InputError as error:
            self._next_in += 1
            if error.problems[0].key != "key":
                self._refuse(frame, _OTHER, str(error))
            elif not is_resent:
                self._refuse(frame, _OTHER, "this MsgSeqNum (34) was used for another order")
        else:
            self._next_in += 1

    def _request_market_data(self, frame: Frame) -> None:
        answers = self._subscriptions.take(frame, self._patiently(self._books.look))
        self._forward()
        self._send(answers)

    def _resend(self, frame: Frame) -> None:
        first, last, sent = frame.number(7), frame.number(16), self._session.position.next_out - 1
        if not 1 <= first <= sent:
            raise FixError(f"must be from 1 to {sent}, the last sent", Fault.WRONG_VALUE, 7)
        if 0 < last < first:
            raise FixError("must be 0 for all, or BeginSeqNo or more", Fault.WRONG_VALUE, 16)
        self._send_again(first, min(last or sent, sent))

    def _send_again(self, first: int, last: int) -> None:
        for data in self._session.resend(first, last):
            self._link.write(data)

    def _skip(self, frame: Frame) -> None:
        """Takes a SequenceReset, of either kind."""
        if (following := frame.number(36)) < self._next_in:
            raise FixError(f"must be {self._next_in} or more", Fault.WRONG_VALUE, 36)
        passed = sorted(number for number in self._held if number < following)
        for number in passed:
            # An engine may fill a gap up to its latest number, over messages that did arrive.
            if (held := self._held.pop(number)) and held.type != "4" and frame.flag(123):
                self._next_in = number
                self._take(held)
        self._next_in = following

    def _log_out(self, _: Frame) -> None:
        self._forward()
        raise EndedError("logged out")

    def _refuse_logon(self, _: Frame) -> None:
        raise FixError("already logged on; to reset, send MsgSeqNum 1 and ResetSeqNumFlag Y")

    def _note_rejection(self, frame: Frame) -> None:
        self._warn(_printable(f"the member rejected message {frame.get(45)}: {frame.get(58)}"))
