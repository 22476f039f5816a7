from dynsys.dynamics.evaluation.derivatives import slope_formula  # noqa: F401
__all__ = ["slope_formula"]
