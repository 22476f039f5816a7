"""Treatment in rounds, and seasons."""
