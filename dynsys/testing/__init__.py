"""Hypothesis strategies and pytest helpers."""
