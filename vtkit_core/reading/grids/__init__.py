"""The curves of a whole batch as devices on labelled grids."""
