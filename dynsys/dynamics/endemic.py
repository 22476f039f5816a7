from dynsys.dynamics.steady.endemic import endemic_state  # noqa: F401
__all__ = ["endemic_state"]
