"""Routes the bank's messages to the procedure that each concerns."""

from vnclear_services.clearing_house.procedures import Procedures
from vnclear_services.market.parties import HOUSE_SETTLEMENT, owner
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import narrative


def take_debit(house: Procedures, advice: Message) -> None:
    house.reconciliation.take_advice(advice)
    order = house.bank.take_advice(advice)
    code = narrative(order.narrative if order else advice.values["narrative"])[0]
    if code == "REFUND":
        house.cash.refunded(advice)
    elif order and code in ("IM", "IM2VM"):
        house.cash.debited(advice, order)
    else:
        house.bank.pass_on(advice)
    if order and code == "AT":
        house.transfers.cash_moved(order)
    if member := house.desk.market.member_ids.get(owner(advice.values["bank_account"])):
        house.compensation.take_debit(member, code, int(advice.values["amount"]))
    if code == "DELI":
        house.delivery_settlement.complete()


def take_credit(house: Procedures, advice: Message) -> None:
    house.reconciliation.take_advice(advice)
    house.bank.take_advice(advice)
    values = advice.values
    (code, subject), amount = narrative(values["narrative"]), int(values["amount"])
    member = house.desk.market.member_ids.get(values["member"], "")
    if code == "IM":
        house.cash.deposit(advice)
        return
    house.bank.pass_on(advice)
    if values["bank_account"] == HOUSE_SETTLEMENT:
        if code == "REPAY" and member:
            house.recovery.distribute(member, amount, "repayment")
        elif code == "SALE" and subject in house.desk.books.members:
            house.recovery.distribute(subject, amount, "sale")
    elif code == "CRED" and member:
        house.funding.take_payment(member, amount)
    # Compensation that a member brings in, as against compensation paid on to it by letter.
    elif code == "TTDM" and member and not values["related"].startswith("LETTER"):
        house.compensation.collect(member, amount)


def take_refusal(house: Procedures, refusal: Message) -> None:
    if order := house.bank.state.orders.pop(refusal.values["related"], None):
        code = narrative(order.narrative)[0]
        if code in ("IM", "IM2VM"):
            house.cash.refused_by_bank(order)
        elif code == "AT":
            house.transfers.abandon(house.transfers.pair(order)[0])


def take_statement(house: Procedures, statement: Message) -> None:
    house.reconciliation.take_statement(statement)


FROM_BANK = {
    layouts.DEBIT: take_debit,
    layouts.CREDIT: take_credit,
    layouts.PAYMENT_REFUSED: take_refusal,
    layouts.STATEMENT: take_statement,
    layouts.BALANCE: take_statement,
}
