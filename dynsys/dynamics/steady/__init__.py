"""The methods behind ``disease_free`` and ``equilibria``: Newton's, and following a flow to its end."""
