"""How ``NumericField`` evaluates and differentiates equations, without generating code."""
