"""Five papers on schistosomiasis: their models, parameter sets and claims."""

from dynsys.papers.catalogue import builtin, builtin_names
from dynsys.papers.ospina_spatial import CircularHabitat
from dynsys.papers.record import Claim, Finding, claims
from dynsys.papers.tounsavathdy_spatial import river_mask

__all__ = ["CircularHabitat", "Claim", "Finding", "builtin", "builtin_names", "claims", "river_mask"]
