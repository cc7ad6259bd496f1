"""An event that one party refuses has no effect at another."""

import vnclear


def test_a_trade_of_an_unknown_account_sets_no_price():
    with vnclear.Simulation(vnclear.load("sandbox"), transport="local") as sim:

        def operator():
            yield sim.at("2024-03-04 10:00")
            terms = {"contract": "VN30F2403", "quantity": 1}
            sim.inject("trade", price=1200, buyer="001C999999", seller="002P000001", **terms)
            # With only ATC orders, the closing auction is at the last price.
            yield sim.at("2024-03-04 14:35")
            for account, side in (("001C000001", "buy"), ("002P000001", "sell")):
                sim.inject("order", account=account, side=side, type="ATC", **terms)

        sim.env.process(operator())
        assert [row["price"] for row in sim.run().table("trades")] == ["1250.00"]


def test_a_share_price_that_the_clearing_house_refuses_does_not_value_a_fund():
    def published(*prices):
        with vnclear.Simulation(vnclear.load("benchmarks"), transport="local") as sim:

            def operator():
                yield sim.at("2024-03-04 10:00")
                bought = {"kind": "listed_share", "quantity": 100_000, "cost": 10_000}
                sim.inject("buy_holding", fund="BALANCED", code="OTH", **bought)
                for price in prices:
                    (refusal,) = sim.inject("share_price", code="OTH", price=price)
                    assert refusal.startswith("UNKNOWN_SECURITY")

            sim.env.process(operator())
            return sim.run().table("publications", series="BALANCED.NAV_PER_UNIT")

    assert published(90_000) == published() != []
