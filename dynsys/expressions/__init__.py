"""The expression grammar, and the exact system that models wrap and certificates embed."""
