"""An auction fills the best bids at their own prices, and its outcome ranks the contributions."""

from collections import Counter
from fractions import Fraction

from simulation.judge.names import member_at

RANKS = ["no_bid", "won_nothing", "won"]


def _auctions(run):
    """Yields each auction that invited anybody: its invitation, its bids and its fills."""
    invitations = {
        (row.time, form["defaulter"]): form for row, form in run.documents("auction_invitation")
    }
    for (opens, defaulter), invitation in invitations.items():
        closes = invitation["closes"]
        bids = [
            (member_at(row.sender), form["contract"], Fraction(form["price"]), form)
            for row, form in run.documents("auction_bid")
            if opens <= row.time <= closes and form["defaulter"] == defaulter
        ]
        fills = [
            row
            for row in run.tables["close_outs"]
            if (row.method, row.time, row.account[:3]) == ("auction", closes, defaulter)
        ]
        yield opens, invitation, bids, fills


def each_fill_was_bid_for_and_no_better_bid_goes_short(run):
    for opens, invitation, bids, fills in _auctions(run):
        asked, won = Counter(), Counter()
        for *key, form in bids:
            asked[tuple(key)] += int(form["quantity"])
        for row in fills:
            won[row.taker[:3], row.contract, Fraction(row.price)] += row.quantity
        for key in won - asked:
            yield f"{key} won {won[key]}, and bid for {asked[key]}"
        # A bid may be refused or cut, and one that an offline member sent may come too late.
        doubtful = {member for member, *_, form in bids if form["cut_to_margin"]} | {
            member_at(row.receiver)
            for row, decision in run.documents("decision")
            if decision["form"] == "auction_bid" and not decision["accepted"]
        }
        if not run.is_calm(opens, invitation["closes"]):
            continue
        for member, contract, price in asked - won:
            for row in fills if member not in doubtful else ():
                better_by = (price - Fraction(row.price)) * (1 if row.side == "long" else -1)
                if row.contract == contract and better_by > 0:
                    yield f"{member} bid {price} and went short, yet {row}"


def only_own_and_named_accounts_are_sold(run):
    for row in run.tables["close_outs"]:
        is_in_book = row.account[3] == "P" or row.account in run.named_by(row.time[:10])
        if row.cause == "auction" and not is_in_book:
            yield f"{row.account} was not named, yet {row}"
        if row.method == "cross" and row.account[:3] != row.taker[:3]:
            yield f"{row} crosses two members' books"


def contributions_are_drawn_by_rank(run):
    """Looks at the morning after a member's only auction, if no money flowed back that day."""
    results = run.documents("auction_result") if run.rules.get("juniorise") else ()
    for defaulter in run.members:
        told = [(row, form) for row, form in results if form["defaulter"] == defaulter]
        times = {row.time for row, _ in told}
        if len(times) != 1 or told[0][1]["outcome"] == "called_off":
            continue
        day = next((each for each in run.days if each > told[0][0].time), None)
        if not day or run.on("recoveries", day) or run.entries(day, "CALL", "TTDM"):
            continue
        ranks = {member_at(row.receiver): RANKS.index(form["outcome"]) for row, form in told}
        leaving = {event["member"] for event in run.played("withdraw_membership")}
        kept = [
            row.member
            for row in run.on("members", day)
            if row.clearing_fund and row.member in ranks.keys() - leaving
            if not run.members[row.member]["withdrawing"] and run.is_untouched(day)
        ]
        for draw in run.on("defaults", day):
            if (draw.defaulter, draw.layer) == (defaulter, "other_funds"):
                for member in (each for each in kept if ranks[each] < ranks.get(draw.payer, 1)):
                    yield f"{draw} while {member}, which ranks below, has a contribution left"


def no_client_outstays_the_deadline(run):
    """A client keeps no position past the deadline in its member's notice, unless that is said."""
    if not run.rules.get("substitute_takes_rest", True):
        return
    for notice, form in run.documents("default_notice"):
        day, member = form.get("porting_deadline"), member_at(notice.receiver)
        if day not in run.days or notice.time > f"{day} 16:00" or not run.is_untouched(day):
            continue
        has_ended = any(
            hold["bic"] == notice.receiver and not hold["in_debt"] and row.time > notice.time
            for row, hold in run.documents("interest_hold")
        )
        refused = {r.account for r in run.on("rejections", day) if r.reference == "close_out"}
        for row in () if has_ended or run.played("repay") else run.on("positions", day):
            is_client = row.account[:3] == member and row.account[3] != "P"
            if is_client and row.contract in run.outlasts(day) and row.account not in refused:
                yield f"{row} is still open after the deadline"


RULES = [
    each_fill_was_bid_for_and_no_better_bid_goes_short,
    only_own_and_named_accounts_are_sold,
    contributions_are_drawn_by_rank,
    no_client_outstays_the_deadline,
]
