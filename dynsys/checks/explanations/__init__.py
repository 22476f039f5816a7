"""What a check can show a reader: formulas, and the Lyapunov functions that its steps stand for."""
