"""A small clearing member that passes `vnclear certify --all`. Copy it as a start for your own.

    vnclear certify --all --command "python examples/member.py"

It needs only grpcio and the generated stubs. The files beside it hold its books, its MT messages
and its FIX session. To survive a kill it saves together its books, the number of the last mail
that it took, and what it has decided to send. Only then does it send, each request under a key.
"""

import csv
import os
import re
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import grpc
import member_mt as mt
from member_books import Books, next_business_day
from member_fix import FixSession
from member_mt import BANK, VSD, field, number

from vnclear_api.v1 import gateway_pb2 as api
from vnclear_api.v1.gateway_pb2_grpc import GatewayServiceStub

PAR, BONDS_IN_A_CONTRACT = 100_000, 10_000


class Member:
    pays_losses_at = "09:00"

    def __init__(self, channel, token, folder):
        self.gateway, self.token, self.folder = GatewayServiceStub(channel), token, folder
        self.metadata = [("authorization", f"Bearer {token}")]
        status = self.gateway.GetStatus(api.GetStatusRequest(), metadata=self.metadata)
        self.id, self.bic, self.now = status.member, status.bic, status.clock.now
        self.fix = None
        self.books = Books(
            folder / "books.json",
            last_mail=0,
            # What has been booked, by sender, type and reference.
            booked={},
            # How many requests there have been, and those that have yet to be sent.
            sent=status.submitted,
            outbox=[],
            # By reference: what has been sent, in case it gets a NAK.
            unanswered={},
            # What is to be done later: a time, a method's name, and its arguments.
            diary=[],
            # The [account, to] of each client that is moving here from another member.
            arriving=[],
            # By account: securities in custody. By contract: the bonds that may be delivered.
            custody={},
            deliverable={},
            in_delivery="",
        )

    def run(self):
        self.send_outbox()
        request = api.ReceiveRequest(after=self.books.last_mail, follow=True)
        for response in self.gateway.Receive(request, metadata=self.metadata):
            # Mail may be from yesterday, and what we send must bear today's date.
            status = self.gateway.GetStatus(api.GetStatusRequest(), metadata=self.metadata)
            self.now = status.clock.now
            for mail in response.mail:
                self.take(mail)
                self.books.last_mail = mail.sequence
            # Only when all the mail is in: it may change what the diary has in store.
            if self.books.last_mail >= status.last_sequence:
                for entry in [entry for entry in self.books.diary if entry[0] <= self.now]:
                    self.books.diary.remove(entry)
                    getattr(self, entry[1])(*entry[2:])
            self.send_outbox()

    # Sending

    @property
    def today(self):
        return self.now[:10].replace("-", "")

    def later(self, time, method, *arguments):
        if (entry := [time, method, *arguments]) not in self.books.diary:
            self.books.diary.append(entry)

    def submit(self, **body):
        self.books.sent += 1
        self.books.outbox.append({"key": f"example-{self.books.sent}", **body})

    def send_outbox(self):
        """After a kill this sends some requests again, and their keys make that harmless."""
        self.books.save()
        while self.books.outbox:
            request = self.books.outbox.pop(0)
            if "order" in request:
                self.fix_session().order(request["order"])
            else:
                self.gateway.Submit(api.SubmitRequest(**request), metadata=self.metadata)

    def fix_session(self):
        address, path = os.environ["VNCLEAR_FIX_ADDRESS"], self.folder / "fix.json"
        self.fix = self.fix or FixSession(address, self.bic, self.id, self.token, path)
        return self.fix

    def send_mt(self, receiver, message):
        reference, text = mt.whole(self.bic, self.books.sent + 1, receiver, *message)
        self.books.unanswered[reference] = text
        self.submit(text=text)

    def send_form(self, **form):
        self.submit(document=form)

    def pay(self, receiver, debit, credit, amount, narrative):
        accounts = f"{self.bic}.{debit}", f"{self.bic}.{credit}"
        self.send_mt(receiver, mt.payment(self.today, *accounts, amount, narrative))

    def margin_account(self, account):
        """The member's own margin is at the bank apart from its clients'."""
        return "P" if account[3] == "P" else "C"

    def fund_settlement(self, amount):
        self.pay(BANK, "R", "S", amount, "CRED")

    def block_in_custody(self, *terms):
        self.send_mt(VSD, mt.custody_block(self.bic, self.today, *terms))

    def move_securities(self, *terms):
        self.send_mt(VSD, mt.securities_move(self.bic, self.today, *terms))

    def lodge(self, account, bond, units):
        link = mt.block("LINK", f":20C::PCTI//{self.books.in_delivery}")
        self.move_securities(account, bond, f"FAMT/{units * PAR}", "OWNE", "EXER", link)

    # What the front office asks for. In a certification, these are the tasks.

    def opening_balance(self, account, cash, positions="", holdings="", collateral=""):
        def listed(text):
            return {code: int(units) for code, units in re.findall(r"(\w+):(-?\d+)", text)}

        self.books.held[account] = {"cash": int(cash)} | listed(positions) | listed(collateral)
        self.books.custody[account] = listed(holdings)

    def open_account(self, account, name):
        self.send_mt(VSD, mt.account_request("AOPN", account, name))

    def close_account(self, account):
        self.send_mt(VSD, mt.account_request("ACLS", account, account))

    def deposit(self, account, amount):
        self.pay(BANK, "R", self.margin_account(account), amount, f"IM//{account}")

    def withdraw(self, account, amount):
        self.pay(VSD, self.margin_account(account), "R", amount, f"IM//{account}")

    def withdraw_all(self, account):
        self.withdraw(account, self.books.held[account]["cash"])

    def deposit_securities(self, account, code, units):
        self.block_in_custody(account, code, units, "AVAL", "COLA")
        self.move_securities(account, code, f"UNIT/{units}", "COLI", "DLWM")

    def withdraw_securities(self, account, code, units):
        self.move_securities(account, code, f"UNIT/{units}", "COLO", "DLWM")
        self.block_in_custody(account, code, units, "COLA", "AVAL")

    def sell_all(self, account, contract, price):
        utc = f"{datetime.fromisoformat(self.now) - timedelta(hours=7):%Y%m%d-%H:%M:%S}"
        tags = {11: f"EX{self.books.sent + 1}", 1: account, 55: contract, 54: 2, 60: utc}
        tags |= {38: self.books.held[account].get(contract, 0), 40: 2, 44: price}
        self.submit(order="".join(f"{tag}={value}\x01" for tag, value in tags.items()))

    def expect_transfer(self, account, to):
        self.books.arriving.append([account, to])

    def request_report(self, report):
        self.send_mt(VSD, mt.report_request(self.today, report))

    def state_books(self):
        self.later(self.now, "send_books")

    def send_books(self):
        figures = self.books.figures().items()
        lines = [{"account": key[0], "item": key[1], "amount": n} for key, n in figures]
        self.send_form(books={"lines": lines})

    # Receiving

    def take(self, mail):
        document = mail.document
        if mail.type == "TASK":
            getattr(self, mail.task.action)(**mail.task.details)
        elif mail.type == "settlement_prices":
            published = document.settlement_prices
            self.books.settle(published.date, {p.contract: p.price for p in published.lines})
            due = f"{next_business_day(published.date)} {self.pays_losses_at}"
            self.later(due, "pay_loss", published.date)
        elif mail.type == "deliverable_basket":
            basket = document.deliverable_basket
            self.books.deliverable[basket.contract] = [line.bond for line in basket.lines]
        elif mail.type == "transfer_offer":
            move = {"account": document.transfer_offer.account, "to": document.transfer_offer.to}
            self.send_form(transfer_answer=move | {"accepted": self.is_expected(**move)})
        elif mail.type == "NAK":
            self.take_nak(mail)
        elif mail.type.startswith("MT") and self.is_new(mail):
            try:
                self.take_mt(mail.type, mail.text, mail.time[:10])
            except (ValueError, TypeError) as error:
                self.set_aside(mail, error)

    def set_aside(self, mail, error):
        """Leaves a damaged message unbooked. The evening's dispute has it sent again."""
        print(f"cannot read {mail.type} {mail.reference}: {error}", flush=True)
        del self.books.booked[f"{mail.sender} {mail.type} {mail.reference}"]

    def is_expected(self, account, to):
        return [account, to] in self.books.arriving

    def is_new(self, mail):
        """Only its reference makes a message a repeat. Two that merely look alike are both real."""
        key = f"{mail.sender} {mail.type} {mail.reference}"
        is_new = key not in self.books.booked
        self.books.booked[key] = True
        return is_new

    def take_nak(self, nak):
        """A NAK means that nothing was done, so the message may go again: once, not for ever.

        The exception is T98, a reference used before: the first message has been taken.
        """
        text = self.books.unanswered.pop(nak.reference, None)
        if text and "{405:T98" not in nak.text:
            self.submit(text=text)

    def take_mt(self, kind, text, day):
        if kind in ("MT900", "MT910"):
            self.take_advice(kind, text)
        elif kind in ("MT544", "MT546"):
            self.take_securities(kind, text)
        elif kind == "MT518":
            self.take_trade(text)
        elif field(text, ":77E:") in ("TAKEUP", "GIVEUP"):
            self.take_transfer(text, day)
        elif field(text, ":77E:") == "COLLAT" and field(text, ":70D::EXPO//") in ("2", "X"):
            self.take_margin_warning(text, day)
        elif field(text, ":12:") in ("605", "621"):
            self.take_report(field(text, ":77E:"), field(text, ":20C::PREV//"))

    def take_advice(self, kind, text):
        """Margin names its account. A client's move names the old account, then the new."""
        if about := field(text, ":72:IM//") or field(text, ":72:AT//"):
            amount = int(field(text, ":32A:")[9:].rstrip(","))
            if kind == "MT910":
                self.books.enter(about[-10:], "cash", amount)
            else:
                self.books.enter(about[:10], "cash", -amount)

    def take_securities(self, kind, text):
        """A move brings both advices. Book the one that is about the margin account's side."""
        signs = {("MT544", "COLI"): 1, ("MT546", "COLO"): -1}
        if sign := signs.get((kind, field(text, ":22F::SETR//"))):
            unit, _, size = field(text, ":36B::ESTT//").rstrip(",").partition("/")
            units = int(size) // (PAR if unit == "FAMT" else 1)
            self.books.enter(field(text, ":97A::SAFE//"), field(text, ":35B:/VN/"), sign * units)

    def take_trade(self, text):
        """One between two of the member's own accounts has both sides in one message."""
        code, units = self.books.plain(field(text, ":35B:/VN/")), number(text, ":36B::CONF//UNIT/")
        day = str(datetime.strptime(field(text, ":98C::TRAD//")[:8], "%Y%m%d").date())
        price = field(text, ":90B::DEAL//ACTU/VND").replace(",", ".")
        seller, buyer = re.findall(r":70D::REGI//(\w+)", text)
        for account, quantity in ((buyer, units), (seller, -units)):
            if account != VSD:
                self.books.trade(day, account, code, quantity, price)

    def take_transfer(self, text, day):
        account, code = field(text, ":97A::SAFE//"), self.books.plain(field(text, ":35B:/VN/"))
        for side, sign in (("LFUT", 1), ("SFUT", -1)):
            if quantity := int(re.search(rf"{side}/(\d+)", text)[1]):
                price = field(text, f":90B::DEAL//{side}/VND/").replace(",", ".")
                way = 1 if field(text, ":77E:") == "TAKEUP" else -1
                self.books.trade(day, account, code, way * sign * quantity, price)

    def take_margin_warning(self, text, day):
        account = field(text, ":97A::SAFE//")
        required, eligible = (number(text, f":19B::{name}//VND") for name in ("TEXA", "RECA"))
        if field(text, ":70D::EXPO//") == "X":
            # It is suspended. This is enough to bring the use of margin back under 80%.
            self.top_up(account, required * 5 // 4 + 1 - eligible)
        elif required > eligible:
            # The 2025 rulebook's evening notice. Cash sent tonight would only be returned.
            morning = f"{next_business_day(day)} 09:00"
            self.books.diary.append([morning, "top_up", account, required - eligible])

    def top_up(self, account, amount):
        self.deposit(account, amount)

    def loss(self, day):
        """Winning accounts offset losing ones. The figure is our own, whatever a report says."""
        return -sum(self.books.profit[day].values())

    def pay_loss(self, day):
        if (loss := self.loss(day)) > 0:
            self.fund_settlement(loss)

    # Reports

    def take_report(self, report, name):
        parts = self.gateway.DownloadReport(
            api.DownloadReportRequest(name=name), metadata=self.metadata
        )
        rows = list(csv.DictReader(b"".join(part.chunk for part in parts).decode().splitlines()))
        if "_Inst_Trade_" in name:
            self.books.list_contracts(rows)
        elif report == "SETTLEMENT":
            self.check_settlement(str(datetime.strptime(name[:8], "%Y%m%d").date()), rows)
        elif report == "POSITION":
            theirs = {(row["account"], row["name"]): int(row["net"]) for row in rows}
            self.reconcile(self.figures_of(lambda item: item in self.books.contracts), theirs)
        elif report == "COLLATERAL":
            self.check_collateral(rows)
        elif report == "PHYSICAL":
            self.prepare_delivery(rows)
        elif report == "BOND":
            self.plan_delivery(rows)

    def figures_of(self, is_wanted):
        return {key: amount for key, amount in self.books.figures().items() if is_wanted(key[1])}

    def check_settlement(self, day, rows):
        theirs = {(row["account"], "profit"): int(row["receive"]) - int(row["pay"]) for row in rows}
        ours = {(account, "profit"): n for account, n in self.books.profit.get(day, {}).items()}
        self.reconcile(ours, theirs)

    def check_collateral(self, rows):
        theirs = {
            (row["account"], row["instrument"] or "cash"): int(row["cash"])
            + int(row["securities quantity"])
            for row in rows
        }
        self.reconcile(self.figures_of(lambda item: item not in self.books.contracts), theirs)

    def reconcile(self, ours, theirs):
        differences = [
            f"{' '.join(key)}: we have {ours.get(key, 0)}, you have {theirs.get(key, 0)}"
            for key in sorted({*ours, *theirs})
            if ours.get(key, 0) != theirs.get(key, 0)
        ]
        if differences:
            self.send_form(dispute={"differences": differences})

    def prepare_delivery(self, rows):
        for row in rows:
            account = row["margin account"]
            self.books.in_delivery = contract = self.books.plain(row["instrument"])
            if par := int(row["long"]) * BONDS_IN_A_CONTRACT * PAR:
                proof = {"account": account, "contract": contract, "amount": par}
                self.send_form(proof_request=proof)
            lines, wanted = [], int(row["short"]) * BONDS_IN_A_CONTRACT
            for bond in self.books.deliverable.get(contract, ()):
                if held := min(wanted, self.books.custody[account].get(bond, 0)):
                    lines.append({"account": account, "bond": bond, "held": held})
                    wanted -= held
            if lines:
                self.send_form(delivery_list={"contract": contract, "lines": lines})

    def plan_delivery(self, rows):
        for row in rows:
            morning = f"{row['settlement date']} 09:00"
            if units := int(row["pay quantity"]):
                self.later(morning, "lodge", row["margin account"], row["bond"], units)
            if amount := int(row["pay value"]):
                self.books.diary.append([morning, "fund_settlement", amount])


def main(kind=Member):
    address, options = os.environ["VNCLEAR_ADDRESS"], [("grpc.enable_http_proxy", 0)]
    folder = Path(os.environ.get("VNCLEAR_STATE") or tempfile.mkdtemp())
    with grpc.insecure_channel(address, options) as channel:
        kind(channel, os.environ["VNCLEAR_TOKEN"], folder).run()


if __name__ == "__main__":
    main()
