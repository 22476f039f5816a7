"""The checkers, and the order in which a full check tries its routes."""
