from dynsys.dynamics.steady.infection_free import InfectionFree  # noqa: F401
__all__ = ["InfectionFree"]
