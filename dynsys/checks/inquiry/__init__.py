"""The stages of a whole check: what is tried in which order, and how the evidence is weighed."""
