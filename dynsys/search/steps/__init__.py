"""Steps of a global proof that need no optimiser."""
