"""The Model type, its readers and its writers."""
