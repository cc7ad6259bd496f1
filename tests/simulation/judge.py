"""Judges a run from its scenario and its result tables. It imports nothing of the product.

Each rule yields a sentence for everything wrong that it finds.
"""

import json
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cached_property
from math import ceil, floor

HOUSE, BANK = "VSDSVN06", "BANKVNVX"
USUAL_ORDER = (
    "house_margin client_margin own_fund junior_capital other_funds risk_fund capital assessments"
)
SHARED = ("junior_capital", "other_funds", "risk_fund", "capital", "assessments", "uncovered")
RULES = []


def rule(function):
    RULES.append(function)
    return function


def multiplier(contract):
    return 10_000 if contract.startswith("GB") else 100_000


def member_at(bank_account):
    return None if bank_account[:8] in (HOUSE, BANK) else bank_account[3:6]


class Record:
    """A finished run. `tables` has each table's rows, with the columns as attributes."""

    def __init__(self, scenario, tables):
        self.scenario, self.tables = scenario, tables
        self.rules, self.events = scenario["rules"], scenario["events"]
        self.members = {member["id"]: member for member in scenario["members"]}
        self.days = sorted({row.date for row in tables["members"]})
        self.before = dict(zip(self.days[1:], self.days, strict=False))
        self.last = self.days[-1]
        self.daily = scenario["rulebook"] == "2025"
        self.index_expiry = "2025-12-15" if scenario["calendar"]["closed"] else "2025-12-18"
        self._by_day = {}
        disturbances = [row for row in tables["faults"] if row.action != "duplicate"]
        self.undisturbed = not disturbances and not self.played("go_offline")

    def on(self, table, day):
        if table not in self._by_day:
            self._by_day[table] = defaultdict(list)
            for row in self.tables[table]:
                self._by_day[table][row.date if hasattr(row, "date") else row.time[:10]].append(row)
        return self._by_day[table][day]

    def played(self, *names):
        return [event for event in self.events if event["do"] in names]

    def documents(self, kind):
        return [(row, json.loads(row.text)) for row in self.tables["documents"] if row.type == kind]

    def entries(self, day, *codes):
        return [row for row in self.on("ledger", day) if row.narrative.split("//")[0] in codes]

    def named_by(self, day):
        forms = self.documents("defaulting_clients")
        return {name for row, form in forms if row.time[:10] <= day for name in form["accounts"]}

    def owed(self, member, day):
        repayable = (*SHARED, "own_fund", "interest")
        return sum(
            r.lost for r in self.on("losses", day) if r.defaulter == member and r.layer in repayable
        )

    def pnl(self, day):
        return {row.account: row.pnl for row in self.on("accounts", day)}

    def price(self, contract, day):
        given = [
            row.price
            for row in self.tables["prices"]
            if row.contract == contract and row.date <= day
        ]
        return Fraction(given[-1] if given else self.scenario["prices"][contract])

    @cached_property
    def is_repaired(self):
        """Tells whether the last fault was over, and its messages sent again, two closes ago."""
        lost, ends = 0, ""
        for row in self.tables["faults"]:
            lost = 0 if row.action == "resend" else lost + (row.action in ("drop", "corrupt"))
            # A delay lasts a day at most.
            ends = max(ends, row.time[:10]) if row.action != "duplicate" else ends
        return not lost and ends < self.days[-2]


def judge(scenario, tables):
    record = Record(scenario, tables)
    return [f"{check.__name__}: {text}" for check in RULES for text in check(record)]


def _compensation(run):
    """Returns what each member has been paid in compensation, less what it has paid."""
    net = Counter()
    moved = {
        side
        for row in run.tables["ledger"]
        if row.narrative[:2] == "AT"
        for side in row.narrative[4:].split("/")
    }
    moved |= {form["account"] for _, form in run.documents("transfer_request")}
    failed = [row for row in run.tables["deliveries"] if row.outcome == "cash"]
    if run.played("assign_clients") or moved & {
        side for row in failed for side in (row.buyer, row.seller)
    }:
        # A debt moves with its client, so only the bank's entries can say who paid it.
        for row in (r for r in run.tables["ledger"] if r.narrative[:4] == "TTDM"):
            if member_at(row.credit):
                net[member_at(row.debit) or row.narrative[6:]] -= row.amount
                net[member_at(row.credit)] += row.amount
        return net
    for row in failed:
        payer, payee = (
            (row.buyer, row.seller) if row.failing == "buyer" else (row.seller, row.buyer)
        )
        net[payer[:3]] -= row.amount
        net[payee[:3]] += row.amount
    for row in run.on("debts", run.last):
        if row.creditor not in (BANK, HOUSE):
            net[row.debtor[:3]] += row.amount
            net[row.creditor[:3]] -= row.amount
    return net


@rule
def each_party_has_what_it_is_entitled_to(run):
    if not run.is_repaired:
        return
    due = _compensation(run)
    for name, member in run.members.items():
        due[name] += member["cash"] + member["clearing_fund"]
        due[name] += sum(a["margin"] + a.get("cash", 0) for a in member["accounts"])
    due[None] = sum(run.scenario["clearing_house"][key] for key in ("risk_fund", "capital"))
    for event in run.played("add_cash"):
        due[event["member"]] += event["amount"]
    for row in run.tables["accounts"]:
        due[row.member] += row.pnl * (row.date != run.last)
    for row in run.tables["entitlements"]:
        due[row.account[:3]] += row.cash
    for row in run.tables["deliveries"]:
        due[row.seller[:3]] += row.amount * (row.outcome == "delivered")
        due[row.buyer[:3]] -= row.amount * (row.outcome == "delivered")
    for row in run.tables["ledger"]:
        code, _, subject = row.narrative.partition("//")
        if code in ("SALE", "INTEREST", "AT"):
            due[subject if code == "SALE" else member_at(row.credit)] += row.amount
        if code == "AT":
            due[member_at(row.debit)] -= row.amount
    for row in run.on("debts", run.last):
        due[row.debtor] += row.amount * (row.creditor == BANK)
    for row in run.on("losses", run.last):
        amount = -row.recovered if row.layer == "interest" else row.lost * (row.layer in SHARED)
        due[row.defaulter] += amount
        due[row.party] -= amount
    has = Counter({row.member: row.clearing_fund for row in run.on("members", run.last)})
    for row in run.on("balances", run.last):
        if member_at(row.account) or row.account in (f"{HOUSE}.K", f"{HOUSE}.E"):
            has[member_at(row.account)] += row.balance
    for party in (*run.members, None):
        if has[party] != due[party]:
            yield f"{party or HOUSE} has {has[party]:,}, and is entitled to {due[party]:,}"


@rule
def the_market_becomes_quiet(run):
    if not run.is_repaired:
        return
    for row in run.tables["breaks"] if run.undisturbed else run.on("breaks", run.last):
        yield f"a break remains: {row}"
    for row in run.on("balances", run.last):
        if row.account.endswith(".S") and row.balance:
            yield f"{row.balance:,} is stranded in {row.account}"
    pooled = Counter()
    for row in run.on("accounts", run.last):
        pooled[f"VSD{row.member}XX.{'P' if row.account[3] == 'P' else 'C'}"] += row.cash
    for row in run.on("balances", run.last):
        if row.account[-2:] in (".C", ".P") and row.balance != pooled[row.account]:
            yield f"{row.account} holds {row.balance:,}, and its accounts {pooled[row.account]:,}"
    listed = {row.contract for row in run.on("prices", run.last)}
    for row in run.on("positions", run.last):
        ended = max(price.date for price in run.tables["prices"] if price.contract == row.contract)
        if row.contract not in listed and run.days.index(ended) + 3 < len(run.days):
            yield f"{row.account} still holds {row.contract}"
    failed = {row.receiver[3:6] for row, _ in run.documents("default_notice")}
    for row in run.on("accounts", run.last):
        if (
            row.suspended
            and row.member not in failed
            and 3 not in (row.warning_level, row.position_level)
        ):
            yield f"{row.account} is suspended for no reason"


@rule
def no_layer_is_drawn_while_an_earlier_one_has_cash(run):
    order = [*(run.rules.get("waterfall") or USUAL_ORDER.split()), "uncovered"]
    leaving = {event["member"] for event in run.played("withdraw_membership")}
    sharing = [
        name for name, m in run.members.items() if not m["withdrawing"] and name not in leaving
    ]
    for day in run.days if run.undisturbed else ():
        # Only the close is known, so days on which anything flowed back are passed over.
        if run.on("recoveries", day) or run.entries(day, "CALL", "TTDM"):
            continue
        funds = {row.member: row.clearing_fund for row in run.on("members", day)}
        balances = {row.account: row.balance for row in run.on("balances", day)}
        deposited = {row.credit for row in run.entries(day, "IM")}
        for draw in run.on("defaults", day):
            own = f"VSD{draw.defaulter}XX.P"
            left = {
                "house_margin": balances[own] * (own not in deposited),
                "own_fund": funds[draw.defaulter],
                "other_funds": sum(funds[name] for name in sharing if name != draw.defaulter),
                "risk_fund": balances[f"{HOUSE}.K"],
                "capital": balances[f"{HOUSE}.E"]
                * ("junior_capital" not in run.scenario["clearing_house"]),
            }
            is_call = any(
                r.receiver[3:6] == draw.defaulter and n["cause"] == "replenishment"
                for r, n in run.documents("default_notice")
            )
            for layer in () if is_call else order[: order.index(draw.layer)]:
                if left.get(layer):
                    yield f"{draw} while {layer} has {left[layer]:,}"


@rule
def a_named_client_pays_its_net_losses_and_no_other_client_pays(run):
    for row in run.tables["defaults"]:
        if row.layer == "client_margin" and row.payer not in run.named_by(row.date):
            yield f"{row.payer} paid, and was not named"
    for row, advice in run.documents("custody_advice"):
        account = advice["account"]
        is_members = len(account) == 3 or account[3] == "P"
        if advice["cause"] == "sold" and not is_members and advice["place"] != "for_sale":
            yield f"{account}'s own securities were sold"
        if (
            advice["place"] == "for_sale"
            and not is_members
            and account not in run.named_by(row.time[:10])
        ):
            yield f"{account}'s bonds were held, and it was not named"
    if not run.undisturbed or (
        run.tables["baskets"] and any(c.startswith("GB") for c in run.scenario["prices"])
    ):
        return
    order = [*(run.rules.get("waterfall") or USUAL_ORDER.split()), "uncovered"]
    for member in run.members:
        yield from _first_default(run, member, order)


def _first_default(run, member, order):
    """Follows each client's net losses from the first unpaid day, until anything is repaid."""
    first = min(
        (row.date for row in run.tables["defaults"] if row.defaulter == member), default="9"
    )
    owes, clients = Counter(), {a["id"]: a for a in run.members[member]["accounts"][1:]}
    if (
        run.played("reinstate_member")
        or "replenish_days" in run.rules
        or any("cash" in a for a in clients.values())
    ):
        return
    for day in (day for day in run.days if day >= first):
        owes.subtract({a: pnl for a, pnl in run.pnl(run.before[day]).items() if a in clients})
        draws = [row for row in run.on("defaults", day) if row.defaulter == member]
        if any(row.defaulter == member for row in run.on("recoveries", day)):
            return
        for draw in (
            draw for draw in draws if draw.layer == "client_margin" and draw.payer in clients
        ):
            owes[draw.payer] -= draw.amount
            if owes[draw.payer] < 0:
                yield f"{draw.payer} gave {-owes[draw.payer]:,} more than it lost"
        went_beyond = any(order.index(draw.layer) > order.index("client_margin") for draw in draws)
        named = {
            n
            for row, form in run.documents("defaulting_clients")
            if first <= row.time <= f"{day} 09:44"
            for n in form["accounts"]
        }
        for row in (
            run.on("accounts", day) if went_beyond and not run.entries(day, "IM", "AT") else ()
        ):
            if row.account in named and row.cash and owes[row.account] > 0:
                yield f"{row.account} keeps {row.cash:,} on {day}, and owes {owes[row.account]:,}"


@rule
def nothing_leaks_to_a_debtor(run):
    for day, yesterday in run.before.items() if run.undisturbed else ():
        for member in run.members:
            back = sum(row.amount for row in run.on("recoveries", day) if row.defaulter == member)
            overnight = sum(
                r.amount
                for r in run.tables["recoveries"]
                if r.defaulter == member and yesterday <= r.date < day
            )
            if run.owed(member, yesterday) <= back + overnight:
                continue
            received = [row for row in run.on("ledger", day) if row.credit == f"VSD{member}XX.R"]
            for row in received:
                code, _, holder = row.narrative.partition("//")
                if code == "SURPLUS" or (code == "INCOME" and holder[3:4] in ("", "P")):
                    yield f"{member} owes, and got {row.amount:,} as {row.narrative}"
            paid = sum(row.amount for row in received if row.narrative == "PAYMENT")
            gains = {a: pnl for a, pnl in run.pnl(yesterday).items() if a[:3] == member}
            clients = sum(max(0, pnl) for a, pnl in gains.items() if a[3] != "P")
            if run.rules.get("set_off", True) and not run.on("deliveries", day) and paid > clients:
                yield f"{member} owes, and got {paid:,} on {day}; its clients gained {clients:,}"
            named = run.named_by(day)
            may_take = sum(max(0, pnl) for a, pnl in gains.items() if a[3] == "P" or a in named)
            taken = sum(
                row.amount for row in run.entries(day, "SETOFF") if row.narrative.endswith(member)
            )
            passes_losses_on = any("cash" in account for account in run.members[member]["accounts"])
            if (
                not run.on("deliveries", day)
                and taken > may_take * run.rules.get("set_off", True)
                and not passes_losses_on
            ):
                yield f"{taken:,} was set off at {member} on {day}; at most {may_take:,} may be"


@rule
def profit_follows_from_prices_and_trades(run):
    transfers = [
        row
        for row in run.tables["messages"]
        if row.type == "MT598" and (":77E:GIVEUP" in row.text or ":77E:TAKEUP" in row.text)
    ]
    if not run.undisturbed or run.played("move_client", "assign_clients"):
        return
    held = {
        (a["id"], code): n
        for m in run.members.values()
        for a in m["accounts"]
        for code, n in a["positions"].items()
    }
    for day in run.days:
        gains = Counter()
        for (account, code), net in held.items():
            gains[account] += (
                net
                * (run.price(code, day) - run.price(code, run.before.get(day, "")))
                * multiplier(code)
            )
        for row in run.on("trades", day):
            gain = (
                row.quantity
                * (run.price(row.contract, day) - Fraction(row.price))
                * multiplier(row.contract)
            )
            gains[row.buyer] += gain
            gains[row.seller] -= gain
        for account, pnl in run.pnl(day).items():
            if pnl != gains[account] and not any(
                account in row.text and row.time[:10] == day for row in transfers
            ):
                yield f"{account} made {pnl:,} on {day}, and prices give {gains[account]}"
        held = {
            (row.account, row.contract): row.long - row.short for row in run.on("positions", day)
        }


def _rate(run, product, day):
    announced = [
        r.rate
        for r in run.tables["margin_rates"]
        if r.product == product and r.effective_date <= day
    ]
    return Fraction(announced[-1] if announced else "0.025" if product.startswith("GB") else "0.17")


def _index_margin(run, day, product, positions):
    """The 2025 rule, on the index value that the `margins` table shows."""
    index = next(row.index_value for row in run.on("margins", day) if row.product == product)
    longs, shorts = sum(row.long for row in positions), sum(row.short for row in positions)
    basis = Fraction("0.0087" if product == "VN30F" else "0.0117")
    risk = abs(longs - shorts) * _rate(run, product, day) + min(longs, shorts) * basis
    return max(risk * Fraction(index) * 100_000, (longs + shorts) * 5000)


@rule
def every_position_is_margined_and_watched(run):
    for day in run.days:
        listed, held = (
            {row.contract for row in run.on("prices", day)},
            defaultdict(lambda: defaultdict(list)),
        )
        for row in run.on("positions", day):
            if row.contract in listed:
                held[row.account][row.contract[:-4]].append(row)
        # Under the 2025 rules a requirement stands, whatever changes after the notice.
        changed_late = any(
            row.time[11:] > "16:30:00"
            and (row.type == "MT518" or "TAKEUP" in row.text or "REDUCE" in row.text)
            for row in run.on("messages", day)
        )
        is_exact = not run.daily or not (changed_late or day == run.index_expiry)
        late_trade = any(
            row.type == "MT518" and row.time[11:] > "16:50:00" for row in run.on("messages", day)
        )
        for row in run.on("accounts", day):
            initial = 0
            for product, positions in held[row.account].items() if is_exact else ():
                if run.daily and not product.startswith("GB"):
                    initial += _index_margin(run, day, product, positions)
                    continue
                value = sum((p.long + p.short) * run.price(p.contract, day) for p in positions)
                initial += value * multiplier(product) * _rate(run, product, day)
            if (
                is_exact
                and not late_trade
                and not 0 <= row.initial_margin - ceil(initial) <= run.daily
            ):
                yield f"{row.account} posts {row.initial_margin:,} on {day}, not {ceil(initial):,}"
            is_short = row.required_margin > row.eligible_collateral
            if is_short and row.warning_level < (2 if run.daily else 3):
                yield f"{row.account} is short on {day}, at level {row.warning_level}"
            if 3 in (row.warning_level, row.position_level) and not row.suspended:
                yield f"{row.account} is in breach on {day}, and may trade"
            is_person = row.account[-1] == "4" and not run.played("request_professional_limit")
            if (
                is_person
                and any(product.startswith("GB") for product in held[row.account])
                and run.undisturbed
            ):
                yield f"{row.account} is an individual, and holds bond futures"


@rule
def a_suspended_account_opens_nothing(run):
    for day, yesterday in run.before.items() if run.undisturbed else ():
        restored = [
            row.text
            for row in run.tables["messages"]
            if row.type == "FIX-DH"
            and f"{yesterday} 17:00" <= row.time <= f"{day} 17:01"
            and "\x0155=" not in row.text
        ]
        before = {(row.account, row.contract): row for row in run.on("positions", yesterday)}
        suspended = {row.account for row in run.on("accounts", yesterday) if row.suspended}
        for row in run.on("positions", day):
            old = before.get((row.account, row.contract))
            grew = not old or row.long > old.long or row.short > old.short
            moved_in = any(
                row.account in m.text and "TAKEUP" in m.text for m in run.on("messages", day)
            )
            if (
                grew
                and row.account in suspended
                and not moved_in
                and not any(row.account in text for text in restored)
            ):
                yield f"{row.account} was suspended, and opened {row.contract} on {day}"


@rule
def deliveries_are_paid_for_to_the_dong(run):
    baskets = {(row.contract, row.bond): row for row in run.tables["baskets"]}
    for row in run.tables["deliveries"]:
        value = run.price(row.contract, row.date) * 10_000
        if row.outcome == "delivered":
            terms = baskets[row.contract, row.bond]
            invoice = value * Fraction(terms.conversion_factor) + Fraction(terms.accrued_interest)
            due = row.contracts * floor(invoice + Fraction(1, 2))
        else:
            due = 0 if row.failing == "both" else floor(value * row.contracts / 20 + Fraction(1, 2))
        if row.amount != due:
            yield f"{row} should come to {due:,}"
    for row in run.tables["debts"]:
        if row.debtor[:3] == row.creditor[:3]:
            yield f"a member owes itself: {row}"
    guaranteed = Counter()
    for _, proof in run.documents("funds_proof"):
        guaranteed[proof["account"][:3]] += int(proof["amount"]) * bool(proof["guaranteed_until"])
    for row in run.tables["ledger"]:
        if row.narrative == "GUARANTEE" and member_at(row.credit):
            guaranteed[member_at(row.credit)] -= row.amount
            if guaranteed[member_at(row.credit)] < 0:
                yield f"more was called than the bank guaranteed for {member_at(row.credit)}"


# These give data or a plan, which has its effect later, if at all.
_DATA = "settlement_price index_value share_price yield_curve"
_DATA += " bond_price corporate_action expect_bonds remove_collateral declare_failure"
_CHOICES = "fail_to_pay withhold_proof prove_funds withhold_list"
_CHOICES += " list_bonds withhold_confirmation withhold_bonds withhold_compensation"
_FAULTS = "drop_message delay_message duplicate_message corrupt_message go_offline"


@rule
def every_event_has_an_effect_or_a_rejection(run):
    if not run.undisturbed:
        return
    busy = {
        row.time
        for table in ("messages", "documents", "rejections", "notes", "faults")
        for row in run.tables[table]
    }
    refused = {row.reference for row in run.tables["rejections"]}
    for number, event in enumerate(run.events, 1):
        name, day, account = event["do"], str(event["at"].date()), event.get("account")
        # The publishers' events are the only ones at seven minutes past.
        if f"event {number}" in refused or (
            "benchmarks" in run.scenario and event["at"].minute == 7
        ):
            continue
        if name not in f"{_DATA} {_CHOICES} {_FAULTS}".split() and str(event["at"]) not in busy:
            yield f"{event} did nothing"
        if name == "withhold_proof" and any(
            p["account"] == account and p["contract"] == event["contract"]
            for _, p in run.documents("funds_proof")
        ):
            yield f"{event} was ignored"
        if name == "fail_to_pay" and "settlement" not in event:
            alike = [
                e
                for e in run.played(name)
                if e["member"] == event["member"] and str(e["at"].date()) == day
            ]
            brought = sum(
                row.amount
                for row in run.entries(day, "CRED")
                if member_at(row.debit) == event["member"]
            )
            if alike == [event] and brought > event.get("pays", 0):
                yield f"{event} was ignored"


def reached(scenario, tables):
    """Returns which of the hard paths a run walked."""
    run = Record(scenario, tables)
    return {
        "a default": bool(tables["defaults"]),
        "a move": any(row.narrative[:2] == "AT" for row in tables["ledger"]),
        "a delivery": bool(tables["deliveries"]),
        "a close-out": any(n["account"][3] == "P" for _, n in run.documents("close_out_request")),
        "a recovery": bool(tables["recoveries"]),
        "a repaired fault": run.is_repaired
        and any(row.action == "resend" for row in tables["faults"]),
        "the 2025 rulebook": run.daily,
    }
