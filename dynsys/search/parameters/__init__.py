"""Searches with the parameters left open: formulas in them, and values at which a claim fails."""
