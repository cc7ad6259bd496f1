"""The smallest bond delivery."""

from support import play

CONTRACT, E, SETTLES = "GB05F2409", "2024-09-13", "2024-09-18"


def pair(events="", expect="", contract=CONTRACT, days=(E, SETTLES), extra=""):
    """001 must deliver two contracts to 002, at 100,000 and a factor of 0.9."""
    market = f"""
        name: pair
        start: {days[0]}
        end: {days[1]}
        prices: {{{contract}: 100000}}
        bonds: [{{code: TD2429001, coupon: 0%, maturity: 2033-03-15,
           conversion_factors: {{{contract}: 0.9}}}}]
        members:
          - {{id: "001", cash: 1_000_000_000, clearing_fund: 10_000_000_000,
             accounts: [{{id: 001P000001,
              margin: 500_000_000, positions: {{{contract}: -2}},
                 holdings: {{TD2429001: 25_000}}}}]}}
          - {{id: "002", cash: 5_000_000_000, clearing_fund: 10_000_000_000,
             accounts: [{{id: 002P000001,
              margin: 500_000_000, positions: {{{contract}: 2}}}}]}}
    """
    return play(market, extra, "events:", events, "expect:", expect)
