"""A scheme's members: their records and model points, and the benefits that these describe."""
