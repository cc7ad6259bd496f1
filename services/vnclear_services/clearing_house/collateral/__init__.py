"""Securities as margin: valuation, custody, entitlements and the liquidity screen."""
