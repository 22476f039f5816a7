"""How R0 responds to each parameter."""
