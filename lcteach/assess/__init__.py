"""Residuals, tests, model comparison and backtests."""
