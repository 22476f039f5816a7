from dynsys.dynamics.steady.newton import Balance  # noqa: F401
__all__ = ["Balance"]
