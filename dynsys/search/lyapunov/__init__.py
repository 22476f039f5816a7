"""Lyapunov functions: their families, the programmes that find their weights, and their written form."""
