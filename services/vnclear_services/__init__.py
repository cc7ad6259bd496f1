"""The institutions of the market. Internal: nothing here is promised to stay."""
