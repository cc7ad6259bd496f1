"""Says which settings allow a stress job's cases to share runs, or to stop early.

A setting counts as harmless only if it is declared here. With any other in use, each case runs
whole, so a new rule can make a job slower but never wrong. `tests/stress` holds shared runs
against whole ones.
"""

from typing import Any

from vnclear.studies.stress.measure.uncounted import keys_in_use
from vnclear_services.market.settings.rules import Rules
from vnclear_services.market.settings.setup import AccountSetup, MemberSetup, Setup

# These change figures, but neither when a draw can come nor whose default can touch whose. The
# runner itself allows for the rest: assessments, replenishment, the cost of closing out, the days
# to cure a breach, order flow, and what a member does about a call.
HARMLESS: dict[type, str] = {
    Setup: """
        name start end members description seed rulebook rules calendar clearing_house prices
        price_history yield_curve bonds securities trading_history order_flow benchmarks
        rest_of_market
    """,
    Rules: """
        initial_margin_rate delivery_margin_rate basis_margin_rate minimum_margin multiplier tick
        price_band largest_order trades_for_average position_limit warning_levels
        days_to_cure_margin days_to_cure_position substitute_takes_rest margin_rate_notice_days
        position_limit_notice_days limit_notice_in_business_days closing_needs_form
        days_before_trading late_deposits_returned days_on_previous_price theory_days_in_year
        bond_prices_in_whole_dong amend_price_and_quantity auction_orders_first minimum_cash_share
        bond_haircut index_share_haircut other_share_haircut days_to_replace margin_interest_rate
        minimum_fund_direct minimum_fund_general minimum_fund_cash_share name_losing_clients
        set_off waterfall assessment_multiple replenish_days fund_interest_first_day
        fund_interest_per_day notional_coupon least_listed_amount guarantee_days time_to_fund
        compensation_rate receiver_in_block_1 krx_codes close_out_cost timetable value_at_risk
        liquidity_screen
    """,
    MemberSetup: """
        id name bic cash clearing_fund fund_securities general withdrawing group on_margin_call
        margin_rate external bank_advices bank_statements accounts
    """,
    AccountSetup: """
        id name type omnibus trading_account foreign margin positions holdings collateral
    """,
}


def undeclared_settings(setup: Setup) -> list[str]:
    """Returns the settings that a scenario uses, and that are not declared harmless."""
    accounts = [account for member in setup.members for account in member.accounts]
    groups: list[list[Any]] = [[setup], [setup.rules], setup.members, accounts]
    return [
        name for group in groups if group for name in keys_in_use(group, HARMLESS[type(group[0])])
    ]
