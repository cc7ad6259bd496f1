"""Whose money is it? What a member must collect from its clients, and pass on to them."""

from collections import Counter

from simulation.judge.names import free_cash_of, is_own, registered


def _clients(run, member, day):
    return [r for r in run.on("clients", day) if r.member == member and not is_own(r.account)]


def _gains(run, member, day):
    return {account: gain for account, gain in run.profit(day).items() if account[:3] == member}


def _has_delivery(run, member, day):
    """Tells whether cash for a delivery or compensation went through the member's accounts."""
    banked = (
        row.debit[3:6] == member or row.credit[3:6] == member
        for row in run.entries(day, "DELI", "TTDM", "GUARANTEE")
    )
    lots = (member in (row.buyer[:3], row.seller[:3]) for row in run.on("deliveries", day))
    proofs = (
        row.sender[3:6] == member for row in run.on("documents", day) if row.type == "proof_request"
    )
    return any(banked) or any(lots) or any(proofs)


def _proofs(run, day):
    """Yields the account and amount of each proof of funds whose delivery is still to come."""
    delivered = {row.contract for row in run.tables["deliveries"] if row.date <= day}
    for row, proof in run.documents("funds_proof"):
        if row.time[:10] <= day and proof["contract"] not in delivered:
            yield proof["account"], int(proof["amount"])


def all_but_the_days_profit_is_due(run):
    """Only a proof of funds, or a deposit that is yet to be booked, keeps anything else back."""
    for day in filter(run.is_settled, run.days):
        waiting = Counter()
        for account, amount in _proofs(run, day):
            waiting[account] += amount
        for row in run.entries(day, "IM"):
            waiting[row.narrative[4:]] += row.amount * (row.time >= f"{day} 16:30")
        for row in run.on("clients", day):
            due = row.owed_to_client - row.owed_by_client - run.profit(day)[row.account]
            due += run.charged(day)[row.account]
            if not 0 <= due - row.overdue <= waiting[row.account]:
                yield f"{row} should have {due:,} overdue"


def a_member_with_cash_leaves_no_client_unpaid(run):
    for day in filter(run.is_settled, run.days):
        for member in run.members:
            unpaid = [row.account for row in _clients(run, member, day) if row.overdue > 0]
            if not unpaid:
                continue
            # What it owes the clearing house comes first.
            spare = run.balances(day)[registered(member)] - run.owed(member, day)
            spare -= max(0, -sum(_gains(run, member, day).values()))
            spare -= sum(amount for name, amount in _proofs(run, day) if name[:3] == member)
            spare -= sum(row.amount for row in run.on("debts", day) if row.debtor[:3] == member)
            if spare > 0:
                yield f"{member} has {spare:,} to spare on {day}, and has not paid {unpaid}"


def a_client_with_cash_is_not_left_in_debt(run):
    for day in filter(run.is_settled, run.days):
        for row in run.on("clients", day):
            if row.overdue < 0 < row.free_cash and not run.fails_on_purpose(row.member, day):
                yield f"{row} could have paid"


def _may_go_unpaid(run, member, day, clients):
    """Returns how much of what is due to the clients, net, never came into the member's hands."""
    gains = _gains(run, member, run.before[day])
    theirs = sum(gain for account, gain in gains.items() if account in clients)
    netted = min(max(0, theirs), max(0, theirs - sum(gains.values())))
    named = run.named_by(day)
    set_off = sum(max(0, gain) for account, gain in gains.items() if account in named & clients)
    drawn = sum(row.amount for row in run.on("defaults", day) if row.payer in clients)
    uncovered = sum(row.amount for row in run.on("defaults", day) if row.layer == "uncovered")
    return netted + set_off + drawn + uncovered


def _old_charges(run, row):
    """Returns the most of a client's overdue debt that can be charges, which no winner awaits."""
    charged = sum(run.charged(day)[row.account] for day in run.days if day < row.date)
    return min(charged, max(0, -row.overdue))


def cash_collected_for_winners_reaches_them(run):
    """While a client goes unpaid, no cash that came from the clients, or for them, goes elsewhere.

    If any paid the member's own loss, an assessment or a call, or was swept, then the member's net
    debt to its clients would grow by more than netting explains.
    """
    for day, yesterday in run.before.items():
        for member in run.members if run.is_untouched(day) else ():
            rows = _clients(run, member, day)
            if not any(row.overdue > 0 for row in rows) or _has_delivery(run, member, day):
                continue
            before = _clients(run, member, yesterday)
            growth = sum(row.overdue for row in rows) - sum(row.overdue for row in before)
            allowed = _may_go_unpaid(run, member, day, {row.account for row in before})
            allowed += sum(_old_charges(run, row) for row in before)
            if growth > allowed:
                yield f"{member} kept {growth - allowed:,} from its unpaid clients on {day}"


def margin_pays_only_its_own_clients_debt(run):
    """Follows what each client owes, entry by entry. Margin may also pay for bonds that it buys.

    Cash that is blocked as a client's proof of funds is owed to it, but cannot pay its loss. Nor
    can cash that is on its way to margin in the same instant.
    """
    owed = {}
    for day in run.days:
        buyers = {row.buyer for row in run.on("deliveries", day)}
        entries = run.on("client_entries", day)
        for place, entry in enumerate(entries):
            owed[entry.account] = owed.get(entry.account, 0) + entry.owed
            if entry.kind != "margin_used" or is_own(entry.account) or entry.account in buyers:
                continue
            proofs = _proofs(run, run.before.get(day, day))
            excess = owed[entry.account] - sum(n for name, n in proofs if name == entry.account)
            excess -= sum(
                later.margin
                for later in entries[place:]
                if (later.kind, later.account, later.time) == ("deposit", entry.account, entry.time)
            )
            if excess > 0 and run.is_untouched(day):
                yield f"{entry} took {excess:,} more than the client owed"


def _kept(run, member, day, with_ledger):
    """Returns what the daily settlement and its clients left in a member's registered account."""
    kept, own = 0, registered(member)
    of_clients = {free_cash_of(account) for account in with_ledger}
    for row in run.on("ledger", day):
        code, _, subject = row.narrative.partition("//")
        counts = code in ("PAYMENT", "CRED", "LATEPAY", "SETOFF") or (
            code == "CLIENT" and (row.debit.endswith(".S") or {row.debit, row.credit} & of_clients)
        )
        if counts or (code == "IM" and subject in with_ledger):
            kept += row.amount * ((row.credit == own) - (row.debit == own))
    return kept


def a_debtor_keeps_nothing_that_it_collects(run):
    """Gross: it keeps only its charges, and the gains of unnamed clients for which it stands in."""
    for day, yesterday in run.before.items():
        for member in run.members if run.is_untouched(day) else ():
            if not run.is_debtor_all_day(member, day) or _has_delivery(run, member, day):
                continue
            with_ledger = {row.account for row in _clients(run, member, day)}
            earlier = {row.account for row in _clients(run, member, yesterday)}
            may_keep = sum(
                max(0, gain)
                for account, gain in _gains(run, member, yesterday).items()
                if account not in earlier
                and not (is_own(account) and run.rules.get("set_off", True))
            )
            may_keep += sum(
                row.amount
                for row in run.tables["charges"]
                if row.date < day and row.account in with_ledger
            )
            if (kept := _kept(run, member, day, with_ledger)) > may_keep:
                yield f"{member} owes, and kept {kept:,} on {day}; it may keep {may_keep:,}"


RULES = [
    all_but_the_days_profit_is_due,
    a_member_with_cash_leaves_no_client_unpaid,
    a_client_with_cash_is_not_left_in_debt,
    cash_collected_for_winners_reaches_them,
    margin_pays_only_its_own_clients_debt,
    a_debtor_keeps_nothing_that_it_collects,
]
