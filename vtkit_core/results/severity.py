"""What the flags of a result mean, without the plugins that raised them."""

import json
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from vtkit_core.flags import GRADES, KNOWN_FLAGS, Flag
from vtkit_core.plugins import registry

# The attribute of the results that holds the flags' definitions, as JSON.
FLAGS_ATTRIBUTE = "flag_definitions"


class FlagDefinition(NamedTuple):
    """A flag as the results describe it. Unlike a `Flag`, making one registers nothing."""

    name: str
    severity: str
    explanation: str
    remedy: str


def describe_flags(flags: Iterable[Flag]) -> str:
    """The text of `FLAGS_ATTRIBUTE`."""
    return json.dumps(
        {
            f.name: {"severity": f.severity, "explanation": f.explanation, "remedy": f.remedy}
            for f in sorted(flags, key=lambda flag: flag.name)
        }
    )


def flag_definitions(results: xr.Dataset, texts: Iterable[str]) -> dict[str, FlagDefinition]:
    """The definition of each flag in these texts from `flags`.

    What the results store wins over what is installed. A flag that neither defines is a warning.
    """
    stored = json.loads(results.attrs.get(FLAGS_ATTRIBUTE, "{}"))
    names = dict.fromkeys(name for text in texts for name in str(text).split(";") if name)
    return {n: FlagDefinition(n, **stored[n]) if n in stored else _installed(n) for n in names}


def with_severity(results: xr.Dataset) -> xr.Dataset:
    """The results, with `severity` worked out from the flags if they were stored without it."""
    if "severity" in results.data_vars and results["severity"].dtype.kind in "OU":
        return results
    if "severity" in results.variables:
        # The name was free for a user's label or a plugin's output.
        kind = "label" if "severity" in results.coords else "output"
        results = results.rename(severity=f"{kind}_severity")
    flags = results.variables["flags"]
    codes, texts = pd.factorize(flags.values.ravel())
    known = flag_definitions(results, texts)
    worst = [
        max((known[n].severity for n in text.split(";") if n), key=GRADES.index, default="ok")
        for text in texts
    ]
    severity = np.array(worst, dtype=object)[codes].reshape(flags.shape)
    usable = results["valid"] if "valid" in results else results["vt"].notnull()
    severity[~usable.transpose(*flags.dims).values.astype(bool)] = "invalid"
    return results.assign(severity=(flags.dims, severity))


def _installed(name: str) -> FlagDefinition:
    registry()  # Loading the plugins makes their flags known.
    if flag := KNOWN_FLAGS.get(name):
        return FlagDefinition(name, flag.severity, flag.explanation, flag.remedy)
    return FlagDefinition(
        name,
        "warning",
        "The plugin that raised this flag is not installed, and the results do not describe it.",
        "Install that plugin to see what the flag means.",
    )
