"""The methods behind ``integration``, which follows one orbit, and ``batch``, which follows many."""
