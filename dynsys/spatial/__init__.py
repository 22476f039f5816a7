"""Models in space: habitats, thresholds with edges, exact series, and travelling fronts."""

from dynsys.spatial.boundary import Dirichlet, Robin, ZeroFlux
from dynsys.spatial.discretisation import discretise
from dynsys.spatial.fronts import FrontSpeed, front_speed
from dynsys.spatial.habitat import Habitat
from dynsys.spatial.heat import heat_kernel, heat_solution
from dynsys.spatial.kpp import check_kpp
from dynsys.spatial.problem import ReactionDiffusion
from dynsys.spatial.reduction import quasi_steady
from dynsys.spatial.series import SeriesSolution, disc_series
from dynsys.spatial.speed import minimal_speed
from dynsys.spatial.spreading import Spread, spread
from dynsys.spatial.threshold import SpatialThreshold, critical_size, spatial_reproduction_number
from dynsys.spatial.waves import Wave, wave_profile

__all__ = [
    "Dirichlet",
    "FrontSpeed",
    "Habitat",
    "ReactionDiffusion",
    "Robin",
    "SeriesSolution",
    "SpatialThreshold",
    "Spread",
    "Wave",
    "ZeroFlux",
    "check_kpp",
    "critical_size",
    "disc_series",
    "discretise",
    "front_speed",
    "heat_kernel",
    "heat_solution",
    "minimal_speed",
    "quasi_steady",
    "spatial_reproduction_number",
    "spread",
    "wave_profile",
]
