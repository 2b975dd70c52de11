"""Each publisher's own ways of saying what a file holds."""
