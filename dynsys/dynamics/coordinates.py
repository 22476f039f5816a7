from dynsys.dynamics.integrators.coordinates import SEEPAGE  # noqa: F401
__all__ = ["SEEPAGE"]
