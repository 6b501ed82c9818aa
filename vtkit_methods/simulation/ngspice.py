"""Run ngspice: without a shell, in a temporary folder, and against a time limit."""

import os
import re
import shutil
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from vtkit_core import Floats, ReadError, Source, UsageError, VtkitError, check_limit, warn
from vtkit_core.commands import registry, unwinding
from vtkit_methods.simulation.cards import without_unused
from vtkit_methods.simulation.deck import Deck

# The vectors of one analysis, by lower-case name: "v(out)", "i(vdd)", "@m1[vth]". The scale (time,
# frequency or the swept value) comes first.
Plot = dict[str, Floats]

TIME_LIMIT = 600.0  # s

_FAILED = re.compile(r"simulation\(s\) (aborted|interrupted)|^doAnalyses:|fatal error", re.I | re.M)
_NOT_PARSED = re.compile(r"circuit not parsed|no circuit loaded|error on line", re.IGNORECASE)
_NO_OSDI = re.compile(r"osdi: no such command", re.IGNORECASE)
_CAUSE = re.compile(
    r"error|err:|fatal|too small|singular|failed|unknown|undefined|can't|cannot|could not|unable|"
    r"no such|not in the circuit|^doanalyses|too (few|many)|mismatch",
    re.IGNORECASE,
)
_NO_NEWS = re.compile(
    r"fatal error in ngspice|circuit not parsed|interrupted due to|^note|^trying|^copies=|"
    r"(gmin|source) step|no\. 0:",
    re.IGNORECASE,
)
# ngspice goes on after these, but not with the circuit that the user has in mind.
_DOUBT = re.compile(
    r"unrecognized parameter \(\S+\) - ignored|could not set temperature.*|singular matrix:.*",
    re.IGNORECASE,
)
_LINE = re.compile(
    r"(?:on line|(?:in )?netlist line no\.) (\d+)(?: or its substitute|, new .*?\d+)?", re.I
)


class SimulationError(VtkitError):
    """ngspice rejected a netlist or found no solution."""


def find_ngspice() -> str:
    """The program that VTKIT_NGSPICE names, or else the one on PATH."""
    setting = os.environ.get("VTKIT_NGSPICE")
    # On Windows, ngspice.exe opens a window and ngspice_con.exe is the console program.
    for name in [setting] if setting else ["ngspice_con", "ngspice"]:
        if found := shutil.which(name):
            return str(Path(found).absolute())
    problem = f"VTKIT_NGSPICE is {setting}, which is no program" if setting else "it is not on PATH"
    raise VtkitError(
        f"this command needs ngspice, but {problem}. Install it (Debian, Ubuntu: apt install "
        "ngspice; macOS: brew install ngspice; Windows: ngspice.sourceforge.io), and put it on "
        "PATH or set VTKIT_NGSPICE to the program's path."
    )


@dataclass
class Ngspice:
    """Runs netlists made from one deck. All runs together share the time limit."""

    program: str
    deck: Deck
    folder: Path
    timeout: float
    deadline: float
    preamble: list[str]
    log: str = ""

    def run(self, cards: Sequence[str], persist: bool = True) -> list[Plot]:
        """Run the analyses among these cards.

        Without `persist`, ngspice gives up where Newton's method does; its other ways to find an
        operating point can take minutes if there is none.
        """
        cards = without_unused(cards)
        raw = self.folder / "out.raw"
        raw.unlink(missing_ok=True)
        self._start(cards, [] if persist else ["optran 1 0 0 0 0 0"], "-r", raw.name)
        if not raw.exists():
            raise self._failure(cards)
        check_limit("file_bytes", raw.stat().st_size, "the size of ngspice's output")
        # An empty mapping for Id asks for every vector as it is, with no search for transistors.
        source = Source(raw, raw.read_bytes(), mapping={"Id": ""})
        try:
            records = list(registry().readers["ngspice"].read(source))
        except ReadError:
            raise SimulationError(
                f"{self.deck.path}: ngspice gave no points. Check each analysis: its start, its "
                "stop and the sign of its step."
            ) from None
        plots = []
        for record in records:
            assert isinstance(record.columns, Sequence)
            plots.append({_vector(c.name): np.asarray(c.values, float) for c in record.columns})
        return plots

    def parse(
        self, cards: Sequence[str], commands: list[str], files: list[str], *arguments: str
    ) -> list[Path]:
        """Have ngspice only read the cards, and give the files that it writes about them."""
        paths = [self.folder / name for name in files]
        for path in paths:
            path.unlink(missing_ok=True)
        self._start(cards, [*commands, "quit"], *arguments)
        if _NOT_PARSED.search(self.log) or not all(path.exists() for path in paths):
            raise self._failure(cards)
        return paths

    def pass_on_doubts(self) -> None:
        """Tell the user what ngspice ignored or had to guess in the last run."""
        doubts = list(dict.fromkeys(" ".join(text.split()) for text in _DOUBT.findall(self.log)))
        if doubts:
            more = f" | and {len(doubts) - 3} more" if len(doubts) > 3 else ""
            warn(f"{self.deck.path}: ngspice warns: {' | '.join(doubts[:3])}{more}")

    def _start(self, cards: Sequence[str], commands: list[str], *arguments: str) -> None:
        # Only vtkit's own fixed words ever stand in this control block.
        commands = [*self.preamble, *commands]
        control = [".control", *commands, ".endc"] if commands else []
        text = "\n".join(["vtkit", *cards, *control, ".end", ""])
        (self.folder / "deck.cir").write_text(text, encoding="utf-8", newline="\n")
        mode = ["-D", f"ngbehavior={self.deck.compat}"] if self.deck.compat else []
        environment = os.environ | {
            "HOME": str(self.folder),  # ngspice 39 crashes without one
            "NGSPICE_INPUT_DIR": str(self.deck.path.absolute().parent),  # for sources' data files
            "OMP_THREAD_LIMIT": "1",  # its threads spin while they wait, and slow small circuits
        }
        environment.pop("SPICE_SCRIPTS", None)  # it would name a start-up file of the user's
        if (self.folder / "spinit").exists():
            environment["SPICE_SCRIPTS"] = str(self.folder)
        log = self.folder / "log.txt"
        try:
            with (
                log.open("wb") as stream,
                subprocess.Popen(
                    [self.program, "--no-spiceinit", "--batch", *mode, *arguments, "deck.cir"],
                    cwd=self.folder,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=stream,
                    stderr=subprocess.STDOUT,
                ) as process,
            ):
                try:
                    status = process.wait(max(self.deadline - time.monotonic(), 0.0))
                finally:  # also at Ctrl-C; its folder can go only once it has ended
                    process.kill()
                    process.wait()
        except subprocess.TimeoutExpired:
            raise VtkitError(
                f"{self.deck.path}: ngspice was stopped at the time limit of {self.timeout:g} s. "
                "Shorten the analysis or raise --timeout."
            ) from None
        except OSError as error:
            raise VtkitError(
                f"{self.program} could not be started ({error.strerror}). Check VTKIT_NGSPICE."
            ) from None
        self.log = log.read_text(encoding="utf-8", errors="replace")
        if _NO_OSDI.search(self.log):
            raise VtkitError(
                f"--osdi: {self.program} was built without OSDI, as Debian's ngspice 39 is. "
                "Install a newer one, and set VTKIT_NGSPICE to its path."
            )
        if status or _FAILED.search(self.log):
            raise self._failure(cards, status)

    def _failure(self, cards: Sequence[str], status: int = 0) -> SimulationError:
        origins = {
            " ".join(card.text.lower().split()): f"{card.path.name} line {card.line}"
            for card in self.deck.cards
        }

        def origin(match: re.Match[str]) -> str:
            index = int(match[1]) - 2
            text = cards[index] if 0 <= index < len(cards) else ""
            return "in " + origins.get(" ".join(text.lower().split()), "a card")

        def placed(line: str) -> str:
            quoted = line.removeprefix("Error in line ")
            return (
                f"Error in {origins[quoted]}: {quoted}"
                if quoted != line and quoted in origins
                else line
            )

        cause = " | ".join(placed(_LINE.sub(origin, line)) for line in _causes(self.log))
        cause = cause or f"it ended with status {status} and gave no cause"
        return SimulationError(
            f"{self.deck.path}: ngspice failed: {cause.rstrip(' .-')}{self._hint()}"
        )

    def _hint(self) -> str:
        if any(card.text[0] in "nN" for card in self.deck.cards) and not self.preamble:
            return ". N devices need an ngspice with OSDI, and their model given with --osdi."
        if re.search("timestep too small|singular matrix|no convergence", self.log, re.IGNORECASE):
            return ". Look for a floating node or a loop of sources, or give a .nodeset."
        if "undefined parameter" in self.log.lower():
            return ". Define it, or give its value with --param NAME=VALUE."
        if "valid modelname" in self.log:
            return ". Check the model's name, and that one of its bins holds this W and L."
        return ". Correct that, or name the netlist's dialect with --compat (hsa, psa)."


@contextmanager
def ngspice_for(
    deck: Deck, timeout: float = TIME_LIMIT, osdi: Sequence[str | Path] = ()
) -> Iterator[Ngspice]:
    """A runner with a temporary folder of its own. `osdi` are compiled models to load."""
    if not 0 < timeout < 1e6:
        raise UsageError("--timeout must be a positive number of seconds, below a million.")
    if not re.fullmatch(r"[a-z0-9]*", deck.compat):
        raise UsageError(f"--compat {deck.compat}: give an ngspice mode, such as hsa or psa.")
    program = find_ngspice()
    with unwinding(), TemporaryDirectory(prefix="vtkit-", ignore_cleanup_errors=True) as name:
        folder, preamble = Path(name), []
        if moved := _moved_code_models(Path(program)):
            loads = "".join(f"codemodel ./{path.name}\n" for path in moved)
            (folder / "spinit").write_text(loads, encoding="utf-8")
            for library in moved:
                shutil.copyfile(library, folder / library.name)
        for number, path in enumerate(osdi):
            if not Path(path).is_file():
                raise UsageError(f"--osdi {path}: there is no such file.")
            shutil.copyfile(path, folder / f"model{number}.osdi")
            preamble.append(f"pre_osdi ./model{number}.osdi")
        yield Ngspice(program, deck, folder, timeout, time.monotonic() + timeout, preamble)


def _moved_code_models(program: Path) -> list[Path]:
    """The code models of an ngspice that was unpacked somewhere else than it was built for.

    By itself it would load those of the installed ngspice, of another version, and crash.
    """
    prefix = program.resolve().parent.parent
    script = prefix / "share" / "ngspice" / "scripts" / "spinit"
    text = script.read_text(encoding="utf-8", errors="replace") if script.is_file() else ""
    named = [Path(name) for name in re.findall(r"(?m)^\s*codemodel\s+(/\S+)", text)]
    if all(path.is_relative_to(prefix) for path in named):
        return []
    places = (prefix.joinpath(*path.parts[k:]) for path in named for k in range(1, len(path.parts)))
    return [place for place in places if place.is_file()]


def _vector(name: str) -> str:
    """A device parameter loses the v( ) or i( ) that ngspice puts around some."""
    return re.sub(r"^[vi]\((@.*)\)$", r"\1", name.lower())


def _causes(log: str, most: int = 5) -> list[str]:
    """The few lines of a log that say what went wrong."""
    lines = [" ".join(line.split()) for line in log.splitlines() if line.strip()]
    chosen: dict[str, None] = {}
    for number, line in enumerate(lines):
        if (_CAUSE.search(line) and not _NO_NEWS.search(line)) or _LINE.search(line):
            # ngspice puts the card, and then the reason, on the lines after such a heading.
            following = 2 if re.match(r"error on line", line, re.IGNORECASE) else 0
            chosen |= dict.fromkeys(text[:160] for text in lines[number : number + following + 1])
    found = [line for line in chosen if not _NO_NEWS.search(line)]
    return found if len(found) <= most else [*found[: most - 2], *found[-2:]]
