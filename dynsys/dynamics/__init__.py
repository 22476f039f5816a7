"""Floating-point analysis: next-generation matrices, equilibria, integration."""
