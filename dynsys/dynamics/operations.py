from dynsys.dynamics.evaluation.operations import ON_ARRAYS, STEPS, Operations  # noqa: F401
__all__ = ["ON_ARRAYS", "STEPS", "Operations"]
