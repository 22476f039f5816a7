"""Limits on what is read, set well above real use so that hostile input fails quickly."""

MAX_NESTING = 100
MAX_DIGITS = 20_000
MAX_DECIMAL_EXPONENT = 400
MAX_POWER = 1_000
MAX_NUMBER_BITS = 200_000
MAX_EXPANDED_STATES = 2_000
MAX_EXPANDED_TERMS = 500_000
