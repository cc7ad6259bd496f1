"""Fund valuation, after the second amendment of a Vietnamese fund's valuation handbook."""
