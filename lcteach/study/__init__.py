"""A study: its settings, its files, the population's results and the book's."""
