"""The five papers: models, parameter sets, claims and citations."""
