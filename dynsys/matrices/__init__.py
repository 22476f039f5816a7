"""Floating-point Metzler and Perron computations."""
