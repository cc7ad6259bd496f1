"""The clearing house's business day, as one table."""

from functools import partial

from vnclear_services.clearing_house.reporting.reports import CLOSING_REPORTS
from vnclear_services.clearing_house.wiring import Procedures
from vnclear_services.institution.base import Steps
from vnclear_services.market.parties import member_of


def timetable(house: Procedures) -> Steps:
    times, reports, watch = house.market.timetable, house.reports, house.watch

    def open_day() -> None:
        books = house.books
        if books.day < house.market.setup.start:
            house.collateral.price_bonds()
        books.day = house.clock.today

    def notify_expiry() -> None:
        holders = (name for d in house.expiry.take_positions() for name in d.longs | d.shorts)
        if members := [member_of(name) for name in holders]:
            reports.send_all("PHYSICAL", to=members)

    def allocate() -> None:
        lots = (lot for delivery in house.expiry.allocate() for lot in delivery.lots)
        if members := [
            member_of(n) for lot in lots if not lot.failing for n in (lot.buyer, lot.seller)
        ]:
            reports.send_all("BOND", to=members)

    return (
        (times.day_opens, open_day),
        (times.day_opens, house.daily.open_day),
        (times.day_opens, house.rates.open_day),
        (times.day_opens, house.entitlements.open_day),
        (times.day_opens, house.collateral.open_day),
        (times.day_opens, house.collateral.revalue_all),
        (times.day_opens, reports.open_day),
        (times.day_opens, house.registry.open_day),
        (times.day_opens, house.cash.open_day),
        (times.day_opens, house.loss_margin.open_day),
        (times.day_opens, house.recovery.draw_late_margin),
        (times.day_opens, house.suspensions.open_day),
        (times.day_opens, house.restrictions.open_day),
        (times.day_opens, house.expiry.open_day),
        (times.day_opens, house.compensation.open_day),
        (times.day_opens, partial(watch.check_all, before_trading=True)),
        (times.day_opens, watch.check_all_limits),
        (times.day_opens, house.mandates.open_day),
        (times.dispute_cutoff, house.disputes.end_disputes),
        *(
            (each.cutoff, partial(house.cutoffs.note, purpose))
            for purpose, each in house.market.settlements.items()
        ),
        (times.payment_cutoff, house.obligations.list_funding_orders),
        (times.morning_session, house.close_outs.act_on_old_breaches),
        (times.morning_session, house.close_outs.session_opens),
        (times.afternoon_session, house.disputes.recover_missing),
        (times.afternoon_session, house.close_outs.session_opens),
        (times.closing_auction, house.close_outs.session_opens),
        (times.shortfall_report, house.daily.chase_report),
        (times.shortfall_report, house.moves.assign_deferred),
        (times.delivery_shortfall_report, house.delivery.chase_report),
        (times.members_deliver, house.compensation.remind),
        (times.prices_fixed, partial(mark_to_close, house)),
        (times.delivery_notice, house.moves.give_up_in_delivery),
        (times.delivery_notice, notify_expiry),
        (times.bought_bonds_arrive, house.custody.receive_purchases),
        (times.trade_report, partial(reports.send_all, "TRADE")),
        (times.delivery_payments, house.delivery.schedule_release),
        (times.delivery_payments, house.restrictions.update_debtors),
        (times.sweep, house.fund_calls.call),
        (times.allocation, allocate),
        (times.daily_settlement, house.moves.give_up_all),
        (times.daily_settlement, house.restrictions.free_those_who_paid),
        (times.daily_settlement, house.bidders.forget_ended),
        (times.daily_settlement, house.pricing.publish),
        (times.daily_settlement, house.collateral.take_closes),
        (times.daily_settlement, house.collateral.end_day),
        (times.daily_settlement, house.entitlements.adjust_haircuts),
        (times.daily_settlement, house.collateral.revalue_all),
        (times.daily_settlement, house.close_outs.trading_ends),
        (times.daily_settlement, house.daily.instruct),
        (times.daily_settlement, partial(reports.send_all, "SETTLEMENT")),
        (times.daily_settlement, watch.check_all),
        (times.daily_settlement, watch.check_all_limits),
        (times.daily_settlement, house.rates.review),
        (times.day_closes, house.expiry.switch_unproven),
        (times.day_closes, partial(reports.send_all, *CLOSING_REPORTS)),
    )


def mark_to_close(house: Procedures) -> None:
    """Revalues every account at the settlement prices and the closes (App. 2.1, Art. 7.2)."""
    house.pricing.fix()
    house.collateral.take_closes()
    house.entitlements.adjust_haircuts()
    house.collateral.revalue_all()
    house.watch.check_all()
