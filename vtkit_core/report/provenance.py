"""What it takes to repeat a report: the command, options, versions and file hashes."""

import hashlib
import platform
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import xarray as xr

from vtkit_core.report.markup import Html, element, joined, table
from vtkit_core.results.provenance import extracted_with, methods_that_ran, pairs


def provenance_section(
    results: xr.Dataset, sources: Iterable[str], command: str, inputs: Iterable[Path]
) -> Html:
    """Mostly taken from the results, which may have been stored long ago.

    `sources` are the files that gave rows, and `inputs` those that the results do not record, such
    as a manifest.
    """
    methods = [(name, *about) for name, about in methods_that_ran(results).items()]
    now = {name: version(name) for name in ("vtkit", "scipy", "pandas", "matplotlib")}
    used = set(sources)
    files = [*map(_hashed, inputs), *(file for file in _files(results) if file[0] in used)]
    return joined(
        [
            element("pre", command),
            _listed(methods, "method", "package", "options"),
            element("p", f"Extracted with {extracted_with(results)}."),
            element("p", f"Reported with {pairs(now, ' ')}, Python {platform.python_version()}."),
            _listed(dict.fromkeys(files), "file", "SHA-256"),
        ]
    )


def _hashed(path: Path) -> tuple[str, str]:
    with path.open("rb") as stream:
        return str(path), hashlib.file_digest(stream, "sha256").hexdigest()


def _files(results: xr.Dataset) -> list[tuple[str, str]]:
    if "source" not in results.variables or "sha256" not in results.variables:
        return []
    names, hashes = (a.values.ravel() for a in xr.broadcast(results["source"], results["sha256"]))
    pairs = dict.fromkeys(zip(names.tolist(), hashes.tolist(), strict=True))
    return [(name, digest) for name, digest in pairs if name and isinstance(name, str)]


def _listed(rows: Iterable[tuple[str, ...]], *headings: str) -> Html:
    frame = pd.DataFrame(list(rows), columns=list(headings), dtype=object).fillna("")
    return table(frame) if len(frame) else Html("")
