"""Files of a batch that hold the same measurement."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from vtkit_core.errors import warn
from vtkit_core.reading.curves.bundles import Bundle
from vtkit_core.reading.files.finding import Entry
from vtkit_core.reading.files.loading import Content

File = tuple[Entry, Content]
_MOST_NAMED = 5
_NAMING = {"device", "lot", "wafer", "x", "y"}  # given by the user, these settle what is joined


def some(names: Iterable[object]) -> str:
    """The first few of some names, and how many more there are."""
    listed = list(map(str, names))
    more = f" and {len(listed) - _MOST_NAMED} more" * (len(listed) > _MOST_NAMED)
    return ", ".join(listed[:_MOST_NAMED]) + more


def skip_converted(files: Sequence[File]) -> None:
    """Skip a file in a folder whose curves are all in others: vtkit's copy, or a second export."""
    read = [(entry, content) for entry, content in files if content.bundles]
    stems = Counter((entry.folder, entry.stem) for entry, _ in read)
    has_converted = any(content.converted for _, content in read)
    seen: set[bytes] = set()
    by_stem: dict[object, list[tuple[str, set[bytes]]]] = defaultdict(list)
    for entry, content in sorted(read, key=lambda file: (file[1].converted, file[0].scanned)):
        key, reader = (entry.folder, entry.stem), content.provenance.get("reader", "")
        if stems[key] < 2 and not has_converted:
            continue
        curves = {mark for bundle in content.bundles for mark in _fingerprints(bundle)}
        is_export = any(curves <= others and reader != own for own, others in by_stem[key])
        if entry.scanned and (is_export or (content.converted and curves <= seen)):
            content.skip("copy")
        seen |= curves
        by_stem[key].append((reader, curves))


def name_identical(files: Sequence[File]) -> None:
    """Tell of files with the same bytes. Each is kept, since only the user knows which is right."""
    alike = defaultdict(list)
    for entry, content in files:
        if content.bundles and not content.stored:
            alike[content.provenance.get("sha256")].append(entry.path)
    copies = [f"({some(paths)})" for paths in alike.values() if len(paths) > 1]
    if copies:
        warn(f"these files are identical, and each counts as a measurement: {some(copies)}.")


def name_shared_devices(files: Sequence[File]) -> None:
    """Tell of converted devices that are joined only because their files were named alike."""
    origins: dict[str, dict[str, Path]] = defaultdict(dict)
    for entry, content in files:
        if not (content.stored or content.converted) or content.given.keys() & _NAMING:
            continue
        for bundle in content.bundles:
            source = bundle.labels.get("original_source", bundle.labels.get("source", ""))
            pairs = np.broadcast_arrays(*np.atleast_1d(bundle.labels["device"], source))
            for device, original in set(zip(*(part.tolist() for part in pairs), strict=True)):
                if Path(str(original).replace("\\", "/")).stem == device:
                    origins[device].setdefault(original, entry.path)
    shared = {device: set(own.values()) for device, own in origins.items()}
    shared = {device: paths for device, paths in sorted(shared.items()) if len(paths) > 1}
    if shared:
        warn(
            f"{some(shared)} in {some(sorted(set().union(*shared.values())))} are joined, although "
            "only their original files were named alike. If they are different transistors, tell "
            "them apart, as with --pattern '{wafer}.nc'."
        )


def _fingerprints(bundle: Bundle) -> list[bytes]:
    """For each curve, something that the same readings give in any order and precision."""
    ordered = np.sort(bundle.points["Id"], axis=1).astype(np.float32)
    return [curve[~np.isnan(curve)].tobytes() for curve in ordered]
