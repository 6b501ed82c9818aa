"""Follow a result along temperature, dose, time, bias, geometry or a population.

table (or spot_files and reference_curve) → clock → points → grouping → fits → inverse → outcome.
`vtkit_core.trends` drives these stages, and joins them to the pictures.
"""
