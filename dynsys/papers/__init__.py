"""Five papers on schistosomiasis: their models, parameter sets and claims."""

from dynsys.papers.catalogue import builtin, builtin_names
from dynsys.papers.record import Claim, Finding, claims

__all__ = ["Claim", "Finding", "builtin", "builtin_names", "claims"]
