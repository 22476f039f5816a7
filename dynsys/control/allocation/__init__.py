"""Sharing out treatment over patches."""
