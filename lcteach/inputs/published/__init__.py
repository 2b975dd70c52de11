"""Published mortality tables, improvement scales and yield curves."""
