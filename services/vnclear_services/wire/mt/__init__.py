"""SWIFT-style MT messages, as the clearing house's gateway writes them."""
