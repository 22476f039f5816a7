"""Habitats and fronts."""
