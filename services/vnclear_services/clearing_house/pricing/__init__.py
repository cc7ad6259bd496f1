"""Daily and final settlement prices, and the market data behind them."""
