"""Searches that propose certificates. Nothing here is trusted."""
