"""From notebooks to a report folder, and back to check it."""
