"""Routes the bank's messages to the procedure that each concerns."""

from vnclear_services.clearing_house.core.obligations import Payment
from vnclear_services.clearing_house.default.recovery import Source
from vnclear_services.clearing_house.wiring import Procedures
from vnclear_services.market.parties import HOUSE_SETTLEMENT, Purpose, is_settlement_account
from vnclear_services.wire.mt import layouts
from vnclear_services.wire.mt.codec import Message
from vnclear_services.wire.mt.fields import narrative

_MARGIN_PAID_OUT = (Purpose.MARGIN, Purpose.MARGIN_USED)


def _book(house: Procedures, advice: Message, sign: int) -> Payment | None:
    """Does what every advice needs; returns the payment that it confirms."""
    house.reconciliation.take_advice(advice)
    account = advice.values["bank_account"]
    if is_settlement_account(account):
        house.books.change_settlement_cash(account, sign * int(advice.values["amount"]))
    return house.obligations.take_advice(advice)


def take_debit(house: Procedures, advice: Message) -> None:
    payment = _book(house, advice, -1)
    # For an MT103 order, the record is trusted before the advice's own narrative.
    order = payment if payment and not payment.by_letter else None
    purpose = order.purpose if order else narrative(advice.values["narrative"])[0]
    if purpose == Purpose.REFUND:
        house.cash.refunded(advice)
    elif order and purpose in _MARGIN_PAID_OUT:
        house.cash.debited(advice, order)
    else:
        house.bank.pass_on(advice)
    if order and purpose == Purpose.MOVE:
        house.moves.cash_moved(order)
    if member := house.bank.member_holding(advice.values["bank_account"]):
        house.compensation.take_debit(member, purpose, int(advice.values["amount"]))
    if purpose == Purpose.DELIVERY:
        house.delivery.complete()


def take_credit(house: Procedures, advice: Message) -> None:
    _book(house, advice, 1)
    values = advice.values
    (purpose, subject), amount = narrative(values["narrative"]), int(values["amount"])
    member = house.market.member_ids.get(values["member"], "")
    if purpose == Purpose.MARGIN:
        house.cash.deposit(advice)
        return
    house.bank.pass_on(advice)
    if values["bank_account"] == HOUSE_SETTLEMENT:
        if purpose == Purpose.REPAYMENT and member:
            house.recovery.distribute(member, amount, Source.REPAYMENT)
        elif purpose == Purpose.SALE and subject in house.books.members:
            house.recovery.distribute(subject, amount, Source.SALE)
    elif purpose == Purpose.FUNDING and member:
        house.funding.take_payment(member, amount)
    # Compensation that a member brings in, as against compensation paid on to it by letter.
    elif purpose == Purpose.COMPENSATION and member and not values["related"].startswith("LETTER"):
        house.compensation.collect(member, amount)


def take_refusal(house: Procedures, refusal: Message) -> None:
    if payment := house.obligations.take_refusal(refusal):
        if payment.purpose in _MARGIN_PAID_OUT:
            house.cash.refused_by_bank(payment)
        elif payment.purpose is Purpose.MOVE:
            house.moves.abandon(house.moves.pair(payment)[0])


def take_statement(house: Procedures, statement: Message) -> None:
    house.reconciliation.take_statement(statement)


FROM_BANK = {
    layouts.DEBIT: take_debit,
    layouts.CREDIT: take_credit,
    layouts.PAYMENT_REFUSED: take_refusal,
    layouts.STATEMENT: take_statement,
    layouts.BALANCE: take_statement,
}
