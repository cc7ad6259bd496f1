"""Takes a member's system through one case."""

import json
import shutil
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from pathlib import Path

from vnclear.certify import comparing, differing_books
from vnclear.certify.arrivals import Arrivals, Sent
from vnclear.certify.cases import (
    Allow,
    Candidate,
    Case,
    Event,
    Expect,
    Failure,
    Forbid,
    LoseFixReport,
    MoveClock,
    Restart,
    Result,
    Step,
    Task,
)
from vnclear.certify.progress import Progress
from vnclear.certify.system import System
from vnclear.certify.tasks import opening_task
from vnclear.gateways.folders.gateway import GATEWAY
from vnclear.sandbox import intake
from vnclear.scenario.plan import Plan, build_plan
from vnclear.scenario.schema.source import source_from_data
from vnclear.serve.server import Running, Settings, serving
from vnclear.store.folder import DATABASE
from vnclear_api.v1.gateway_pb2 import CertificationTask, Mail
from vnclear_api.v1.institution_pb2 import Envelope
from vnclear_services.market import value_types
from vnclear_services.market.clock import MINUTE, stamp
from vnclear_services.market.reasons import Reason

_NEEDS_COMMAND = "it kills and restarts your system, so it needs --command"
# After a missed deadline the clock moves on a little, to tell a late message from none.
_LATE_BY, _LATE_WAIT = 15 * MINUTE, 3.0
# At a case's end it moves on too, to bring out what a system has planned to send later.
_AFTERWARDS = 60 * MINUTE
_ONCE = "Send each request once."
_NO_DISPUTE = "Check your own books and sums, and dispute only a real difference."


@dataclass(frozen=True, kw_only=True)
class Session:
    """What stays the same from case to case."""

    candidate: Candidate
    folder: Path
    settings: Settings
    # The console of each case's sandbox shows it.
    progress: Progress = field(default_factory=lambda: Progress([]))
    # None if the engineer starts the system.
    command: str | None
    # Real seconds: to wait for a message, and at the end for any that should not come.
    patience: float
    settle: float
    say: Callable[[str], None]
    # Gets the address, once a case's sandbox is up and before anything happens in it.
    on_ready: Callable[[str], None]


class _UntestableError(Exception):
    """The case cannot be played against this system."""


def plan_of(case: Case) -> Plan:
    return build_plan(source_from_data({"name": case.name, **case.scenario}, case.folder))


def examine(case: Case, session: Session) -> Result:
    """Plays a case in a sandbox of its own, and keeps its tables and the command's output."""
    result, started = Result(case), time.monotonic()
    # No console is up while such a case is passed over, so its verdict is shown beforehand.
    for each in (case, *session.progress.cases):
        if each.needs_command and not session.command:
            session.progress.judge(Result(each, untested=_NEEDS_COMMAND))
    if case.needs_command and not session.command:
        return session.progress.results[case.name]
    session.progress.results[case.name] = result

    def say(line: str) -> None:
        result.lines.append(line)
        session.say(line)

    _play(result, session, say)
    result.seconds = time.monotonic() - started
    return result


def _play(result: Result, session: Session, say: Callable[[str], None]) -> None:
    case, plan = result.case, plan_of(result.case)
    kept = session.folder / "cases" / case.name
    kept.mkdir(parents=True)
    settings = replace(
        session.settings, certification=session.progress.for_console, strict=case.is_strict
    )
    with ExitStack() as stack:
        running = stack.enter_context(serving(plan, session.folder, settings))
        examiner = _Examiner(running, plan, session, say)
        session.on_ready(running.address)
        if session.command:
            (state := kept / "state").mkdir()
            variables = _variables(running, session)
            variables |= {"VNCLEAR_CASE": case.name, "VNCLEAR_STATE": str(state.resolve())}
            system = System(session.command, variables, kept / "member.log")
            examiner.system = stack.enter_context(closing(system))
        try:
            result.failure = examiner.run(case)
        except _UntestableError as error:
            result.untested = str(error)
        if examiner.system:
            examiner.system.close()
        session.progress.judge(result)
        session.progress.show_the_end()
    for path in session.folder.glob(f"{DATABASE}*"):
        shutil.copy(path, kept)


def _variables(running: Running, session: Session) -> dict[str, str]:
    """Returns what tells the member's command how to reach the sandbox."""
    member = session.candidate
    variables = {
        "VNCLEAR_ADDRESS": running.address,
        "VNCLEAR_CONSOLE_URL": running.console_url,
        "VNCLEAR_FIX_ADDRESS": running.fix_address,
        "VNCLEAR_TOKEN": running.access.members[member.id],
        "VNCLEAR_GATEWAY": str((session.folder / GATEWAY / member.bic).resolve()),
        "VNCLEAR_RULEBOOK": member.rulebook,
    }
    if session.settings.tls:
        variables["VNCLEAR_CERTIFICATE"] = str(session.settings.tls[0].resolve())
    return variables


class _Examiner:
    """Plays the steps in order, and stops at the first failure."""

    def __init__(
        self, running: Running, plan: Plan, session: Session, say: Callable[[str], None]
    ) -> None:
        self.system: System | None = None
        self._running = running
        self._live = running.live
        self._plan = plan
        self._session = session
        self._member = session.candidate.id
        self._say = say
        self._arrivals = Arrivals(self._live, self._crash)
        self._kills_at_payment = False
        # What the steps' events have led to.
        self._refusals: list[str] = []
        self._live.on_submit = self._on_submit

    def _on_submit(self, envelope: Envelope, answers: list[Mail]) -> None:
        """Runs when a message is stored and not yet answered, so a kill here loses the ACK."""
        if self._kills_at_payment and envelope.type == "MT103":
            self._kills_at_payment = False
            self._restart()
        self._arrivals.add(envelope, answers)

    def run(self, case: Case) -> Failure | None:
        accounts = self._live.market.members[self._member].accounts
        for step in (*map(opening_task, accounts), *case.steps):
            if failure := self._take(step):
                return failure
        return self._conclude() or (self._departure() if case.is_users else None)

    def _take(self, step: Step) -> Failure | None:
        match step:
            case Expect():
                return self._await(step)
            case LoseFixReport():
                return self._lose_fix_report(step.event)
            case MoveClock():
                self._advance(value_types.time(step.to))
            case Event():
                self._inject(step)
            case Task():
                self._tell(step.text)
                details = {name: str(value) for name, value in step.details.items()}
                task = CertificationTask(action=step.action, details=details, text=step.text)
                self._live.assign(self._member, task)
            case Allow():
                self._arrivals.allow(step)
            case Forbid():
                self._arrivals.forbid(step)
            case Restart(at_payment=True):
                self._kills_at_payment = True
            case Restart():
                # A restart must not hide that the command had already failed.
                if crash := self._crash():
                    return crash
                self._restart()
        return None

    def _tell(self, text: str) -> None:
        self._say(f"{stamp(self._live.now)[:16]}  {text}")

    def _advance(self, to: int) -> None:
        with self._running.folders.in_step():
            self._live.advance(min(max(to, self._live.now), self._live.end))

    def _inject(self, event: Event) -> None:
        instruction = intake.event(self._plan.setup, json.dumps(event.fields, default=str))
        with self._running.folders.in_step():
            refusals = self._live.inject(instruction).rejections
        for refusal in refusals:
            self._refusals.append(f"the event {event.fields['do']} led to a refusal, {refusal}")
            self._tell(f"The event {event.fields['do']} led to a refusal. {refusal}")

    def _restart(self) -> None:
        if self.system:
            self._tell("Your command is killed, and started again.")
            self.system.restart()

    def _lose_fix_report(self, event: Event) -> Failure | None:
        fix = self._running.fix
        if not fix.is_logged_on(self._member):
            raise _UntestableError("your system does not trade over the FIX socket")
        fix.lose_and_cut(self._member, 1)
        self._inject(event)
        advice = "Log on again with your next sequence number, and ask for the gap to be resent."
        self._tell(f"Your FIX connection is cut, and a report is lost. Next: {advice}")
        deadline = time.monotonic() + self._session.patience
        while fix.lacks_a_report(self._member):
            if crash := self._crash():
                return crash
            if time.monotonic() >= deadline:
                is_back = fix.is_logged_on(self._member)
                cause = "never asked for the lost report" if is_back else "did not log on again"
                return Failure(f"after its FIX connection was cut, it {cause}", advice)
            time.sleep(0.02)
        return None

    def _await(self, expect: Expect) -> Failure | None:
        deadline = value_types.time(expect.by) if expect.by else None
        if deadline:
            self._advance(deadline)
        self._tell(f"Next: {_advice(expect)}")
        sent = self._arrivals.next(self._session.patience, expect)
        if not sent and deadline:
            self._advance(deadline + _LATE_BY)
            sent = self._arrivals.next(_LATE_WAIT, expect)
        if not sent:
            waited = f"nothing came in {self._session.patience:g} seconds"
            cause = ": ".join(filter(None, (waited, expect.if_silent)))
            return self._crash(expect.sample) or Failure(cause, _advice(expect), expect.sample)
        if self._arrivals.faults(expect, sent):
            return self._failure(sent, expect)
        self._tell(f"Received {sent.envelope.type} {sent.envelope.reference}".rstrip() + ".")
        return None

    def _failure(self, sent: Sent, wanted: Expect | None) -> Failure:
        """Says what is wrong with a message that is neither the one wanted nor allowed."""
        envelope, refusal = sent.envelope, sent.refusal
        received, forbidden = comparing.as_text(envelope), self._arrivals.why_forbidden(sent)
        if refusal and refusal.document.decision.code == Reason.BOOKS_DIFFER.name:
            store, bic = self._running.store, self._session.candidate.bic
            cause = differing_books.explain(store, bic, stamp(envelope.time))
            advice = "Book each of the clearing house's confirmations and advices once."
            return Failure(cause, advice)
        meant = self._arrivals.meant_as(sent, wanted)
        # A message of another kind may be a mistaken form of the one wanted, but these never are.
        is_apart = forbidden or envelope.type == "dispute" or (wanted and wanted.kind == "books")
        meant = meant or (None if is_apart else wanted)
        if meant:
            causes = [forbidden, *self._arrivals.faults(meant, sent)]
            return Failure("; ".join(filter(None, causes)), _advice(meant), meant.sample, received)
        extra = f"{envelope.type} came when nothing more was due"
        if gist := comparing.gist(envelope, self._live.market):
            extra += f": {gist}"
        advice = _NO_DISPUTE if envelope.type == "dispute" else _ONCE
        return Failure("; ".join(filter(None, (forbidden, extra))), advice, received=received)

    def _crash(self, expected: str = "") -> Failure | None:
        if self.system and (cause := self.system.crash()):
            return Failure(cause, f"See its output in {self.system.log}.", expected)
        return None

    def _conclude(self) -> Failure | None:
        """Nothing more may come, and by the case's end the tables must show what it expects."""
        self._advance(self._live.now + _AFTERWARDS)
        extra = self._arrivals.next(self._session.settle)
        crash = self._crash()
        # Later reports are no part of the case, so the system does not get to answer them.
        if self.system:
            self.system.close()
        self._advance(self._live.now)
        if extra := extra or self._arrivals.next(0):
            return self._failure(extra, None)
        if crash:
            return crash
        self._live.advance(self._live.end)
        unmet = (each.failure(self._running.store) for each in self._plan.expectations)
        if cause := "; ".join(filter(None, unmet)):
            return Failure(cause, "See the case's `messages` and `rejections` with `vnclear show`.")
        return None

    def _departure(self) -> Failure | None:
        """Fails a case that did not go as it was written, and so proves less than it says.

        A refusal or a default is taken as meant if the case's `expect` is about that table.
        """
        store, meant = self._running.store, {each.table for each in self._plan.expectations}
        causes = self._live.idle_faults()
        if self._kills_at_payment:
            causes.append("no payment came after `restart: paying`, so nothing was restarted")
        if "rejections" not in meant:
            causes += self._refusals
            causes += [
                f"{row['reference']} was refused, {row['code']}: {row['reason']}"
                for row in store.read("rejections", {})
                if (row["reference"] or "").startswith("event ")
            ]
        if "defaults" not in meant and store.count("defaults", {"defaulter": self._member}):
            causes.append("your member defaulted, on a payment that no step waited for")
        advice = "Change the case, or name the refusal or the default in its scenario's `expect`."
        cause = f"the case did not go as written: {'; '.join(causes)}"
        return Failure(cause, advice) if causes else None


def _advice(expect: Expect) -> str:
    return f"{expect.text}, by {expect.by}." if expect.by else f"{expect.text}."
