"""Getting a table out of a file: from bytes to headed columns, and from cells to numbers and dates."""
