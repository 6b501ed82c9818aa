"""A record as tables of known quantities in SI units."""
