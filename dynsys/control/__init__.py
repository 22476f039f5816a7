"""Sensitivity, continuation, interventions and sweeps."""
