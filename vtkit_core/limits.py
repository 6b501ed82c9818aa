"""Sizes past which input is refused before memory is allocated for it, and the cores at hand."""

import os

from vtkit_core.errors import ReadError, UsageError

LIMITS = {
    "file_bytes": 4_000_000_000,
    "workbook_bytes": 2_000_000_000,  # after unpacking
    "declared_count": 100_000_000,  # points, signals or cells that a header announces
    "grid_points": 1_000_000_000,
    # Bytes in memory for each byte of data in a file. Deflate packs by at most 1032 to 1.
    "expansion": 1_100,
}


def check_limit(name: str, size: float, what: str) -> None:
    """Refuse `what` if its size is past the limit. VTKIT_MAX_<NAME> overrides a limit."""
    variable, limit = _limit(name)
    if size > limit:
        raise ReadError(
            f"{what} is {size:,.0f}, past the limit of {limit:,.0f}",
            f"If the file is sound, split it or set the environment variable {variable} higher",
        )


def check_expansion(
    needed: float, held: float, what: str, remedy: str, *, harmless: float = 1e7
) -> None:
    """Refuse a file that needs far more bytes of memory than the data in it account for.

    Up to `harmless` bytes are granted to any file.
    """
    variable, limit = _limit("expansion")
    if needed > max(harmless, limit * held):
        raise ReadError(
            f"{what} would take {needed / 1e6:,.0f} MB, past the limit for a file that holds "
            f"{held / 1e3:,.1f} kB of data",
            f"{remedy}; or set the environment variable {variable} higher",
        )


def _limit(name: str) -> tuple[str, float]:
    variable = f"VTKIT_MAX_{name.upper()}"
    try:
        return variable, float(os.environ.get(variable, LIMITS[name]))
    except ValueError:
        raise UsageError(f"{variable} must be a number, such as 1e10.") from None


def usable_cores() -> int:
    """How many cores this process may run on."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
