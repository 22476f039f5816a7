"""Checking many models, or one model at many values."""
