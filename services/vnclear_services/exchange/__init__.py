"""The exchange (HNX): order books, scripted matches, and the deliverable baskets."""
