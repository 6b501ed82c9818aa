"""What MDM has no place for (names, flags, status marks), kept in comments that IC-CAP skips."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field

from vtkit_core import ReadError

REMARK = "! vtkit "

Levels = tuple[tuple[str, float], ...]


@dataclass
class Remark:
    """About the curve whose variables are `at` or, without any, about the whole file.

    `status` has [point, marks] pairs. `backwards` says that the curve was measured from its last
    row to its first: all curves of an MDM file run the same way.
    """

    at: dict[str, float] = field(default_factory=dict)
    values: dict[str, float | str] = field(default_factory=dict)
    status: list[tuple[int, int]] = field(default_factory=list)
    backwards: bool = False

    def lines(self) -> list[str]:
        """The comment, if there is anything to say."""
        said = {key: value for key, value in asdict(self).items() if value}
        return [REMARK + json.dumps(said)] if said.keys() - {"at"} else []


def key_of(levels: Mapping[str, float]) -> Levels:
    """The variables of a curve in a form to look its remark up by."""
    return tuple(sorted((name.lower(), level) for name, level in levels.items()))


def parse_remarks(lines: Iterable[str]) -> dict[Levels, Remark]:
    """The remarks among some lines."""
    try:
        remarks = [
            _checked(Remark(**json.loads(line.removeprefix(REMARK))))
            for line in lines
            if line.startswith(REMARK + "{")
        ]
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        raise ReadError(
            "a comment that vtkit wrote above the header is damaged",
            f"Convert the data again, or delete the lines that open with '{REMARK.strip()}'",
        ) from None
    return {key_of(remark.at): remark for remark in remarks}


def _checked(remark: Remark) -> Remark:
    return Remark(
        {name: float(level) for name, level in remark.at.items()},
        {name: v if isinstance(v, str) else float(v) for name, v in remark.values.items()},
        [(int(point), int(marks) & 0xFF) for point, marks in remark.status],
        bool(remark.backwards),
    )
