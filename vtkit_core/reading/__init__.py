"""From paths to the sweep dataset. `batch` drives the stages, and each decides one thing, once.

files     which paths are data, and what the user or the path says of each
meaning   a reader's records as tables of known quantities, by the vocabulary
curves    the rows of a table cut into sweeps
grids     the curves of all files as devices on labelled grids

The first three run for each file, perhaps in a worker, and so import neither xarray nor pandas.
"""
