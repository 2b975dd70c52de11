"""Structures, families and the one engine that fits every pair of them."""
