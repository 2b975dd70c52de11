"""Deaths, exposures and rates by age and year: from a table to `MortalityData`, and checks on that."""
