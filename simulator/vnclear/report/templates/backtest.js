// The page of a backtest has nothing to operate.
