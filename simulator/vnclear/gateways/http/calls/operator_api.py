"""What the operator can ask of the console. It can neither send nor read as a member."""

from itertools import islice
from typing import Annotated, Any

from starlette.exceptions import HTTPException

from vnclear.errors import nearest
from vnclear.gateways.http import shapes
from vnclear.gateways.http.endpoints import Call, Endpoints
from vnclear.gateways.http.filling.defaults import listed_on
from vnclear.gateways.http.views.figures import figures
from vnclear.gateways.http.views.market import MarketNow, Outcomes, market_now, outcomes
from vnclear.gateways.http.views.timetable import read_clock
from vnclear.sandbox import intake
from vnclear.scenario.schema.events import kinds
from vnclear_services.market.clock import day_of

ENDPOINTS = Endpoints("operator")
# The body as it came, since a scenario's readers take numbers as they were written.
KeysBody = Annotated[str, dict[str, Any]]
_MOST_NAMES = 100


@ENDPOINTS.at("POST", "/clock/advance", "clock")
def advance_clock(call: Call, body: shapes.Advance) -> shapes.Clock:
    """Move the clock, and return when everything due by then is done. It cannot go back."""
    sandbox = call.sandbox
    with sandbox.in_step():
        sandbox.live.advance(sandbox.clock.instant(body.to))
    return read_clock(sandbox)


@ENDPOINTS.at("POST", "/clock/run", "clock")
def run_clock(call: Call, body: shapes.Run) -> shapes.Clock:
    """Let the clock run, or freeze it."""
    call.sandbox.clock.run(body.speed)
    return read_clock(call.sandbox)


@ENDPOINTS.at("POST", "/clock/end")
def move_end(call: Call, body: shapes.End) -> shapes.Clock:
    """Give the sandbox another last day."""
    call.sandbox.live.move_end(body.day)
    return read_clock(call.sandbox)


@ENDPOINTS.at("GET", "/events")
def list_events(call: Call) -> shapes.Events:
    """List the events that can be injected, with their keys."""
    market, today = call.sandbox.live.market, day_of(call.sandbox.live.now)
    members = market.members.values()
    names = {
        "member": market.members,
        "account": (account.id for member in members for account in member.accounts),
        "contract": listed_on(market, market.calendar.roll_forward(today)),
        "code": (*market.securities, *market.bonds),
        "product": market.products,
    }
    simulated = (a.id for member in members if not member.external for a in member.accounts)
    return shapes.Events(
        [
            shapes.EventKind(
                kind.name,
                kind.help,
                [shapes.EventKey(k.name, k.form, k.shape, k.required) for k in kind.keys.values()],
            )
            for kind in kinds().values()
        ],
        {form: list(islice(each, _MOST_NAMES)) for form, each in names.items()},
        list(islice(simulated, _MOST_NAMES)),
    )


@ENDPOINTS.at("POST", "/events")
def inject_event(call: Call, body: KeysBody, key: str) -> shapes.Rejections:
    """Play a scenario event now. The body has the event's keys, without `at`."""
    live = call.sandbox.live
    with call.sandbox.in_step():
        response = live.inject(intake.event(live.market.setup, body), key)
    return shapes.Rejections(list(response.rejections), response.partly_done)


@ENDPOINTS.at("GET", "/events/outcomes")
def read_outcomes(call: Call) -> Outcomes:
    """Read which events were refused or warned of, also later, and which faults still wait."""
    return outcomes(call.inspector)


@ENDPOINTS.at("GET", "/market")
def read_market(call: Call) -> MarketNow:
    """Read each member's standing, and the defaults, auctions, close-outs, moves and deliveries."""
    return market_now(call.inspector)


@ENDPOINTS.at("GET", "/members")
def list_members(call: Call) -> shapes.ExternalMembers:
    """List the external members."""
    members = map(call.sandbox.external_member, call.sandbox.live.external)
    return shapes.ExternalMembers(
        [shapes.ExternalMember(m.id, m.name, m.bic, m.away) for m in members]
    )


@ENDPOINTS.at("POST", "/members")
def add_member(call: Call, body: KeysBody, key: str) -> shapes.Token:
    """Admit an external member. The body has a scenario's keys for it, and may have its `token`."""
    fields = intake.json_keys(body, "member")
    token = str(fields.pop("token", None) or "")
    return shapes.Token(*call.sandbox.roster.add_member(fields, token, key))


@ENDPOINTS.at("POST", "/members/{name}/away")
def set_member_away(call: Call, name: str, body: shapes.Away) -> shapes.ExternalMembers:
    """Have the simulator stand in for the external member with this id, or end that."""
    call.sandbox.live.set_away(name, body.away)
    return list_members(call)


@ENDPOINTS.at("POST", "/tokens/rotate")
def rotate_token(call: Call, body: shapes.Rotation) -> shapes.Token:
    """Replace one token. The old one's streams and FIX connection end."""
    return shapes.Token(body.holder, call.sandbox.roster.rotate_token(body.holder, body.token))


@ENDPOINTS.at("GET", "/members/{name}/figures")
def read_member_figures(call: Call, name: str, query: shapes.FiguresQuery) -> shapes.Figures:
    """Read the balances, positions and margin of the member with this id, as they are now."""
    members = call.sandbox.live.market.members
    if name not in members:
        raise HTTPException(404, f"no member {name[:20]!r}; {nearest(name[:20], list(members))}")
    return figures(call.inspector, name, query.limit)


@ENDPOINTS.at("GET", "/snapshots")
def list_snapshots(call: Call) -> shapes.Snapshots:
    """List the saved snapshots."""
    saved = call.sandbox.live.snapshots()
    return shapes.Snapshots([shapes.Snapshot(each.name, each.time) for each in saved])


@ENDPOINTS.at("POST", "/snapshots")
def save_snapshot(call: Call, body: shapes.SnapshotName, key: str) -> shapes.Snapshot:
    """Save the market as it is now, replacing any snapshot of that name."""
    with call.sandbox.in_step():
        saved = call.sandbox.live.save_snapshot(body.name, key)
    return shapes.Snapshot(saved.name, saved.time)


@ENDPOINTS.at("POST", "/snapshots/restore")
def restore_snapshot(call: Call, body: shapes.SnapshotName, key: str) -> shapes.Clock:
    """Put the clock, the books and the result tables back. Each member gets a RESTORED."""
    with call.sandbox.in_step():
        call.sandbox.live.restore_snapshot(body.name, key)
    return read_clock(call.sandbox)


@ENDPOINTS.at("POST", "/snapshots/delete")
def delete_snapshot(call: Call, body: shapes.SnapshotName, key: str) -> shapes.Snapshots:
    """Delete a snapshot, and list those that are left."""
    call.sandbox.live.delete_snapshot(body.name, key)
    return list_snapshots(call)
