"""Life tables, valuation, credibility and capital."""
