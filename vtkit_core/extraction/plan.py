"""What is to be run: the methods with their options, the checks, and what they give."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, cast

from vtkit_core import declarations, schema
from vtkit_core.errors import UsageError, warn
from vtkit_core.method_options import calibrating, find_method, parse_options
from vtkit_core.methods import Check, Method, Output
from vtkit_core.plugins import registry
from vtkit_core.recipe import Category, Recipe

Methods = str | Method | Iterable[str | Method] | None

_LEVEL_OPTIONS = {"i0", "i0_n", "i0_p", "current"}
# The variables and coordinates that all results have, which no output may replace.
_RESERVED = {*schema.GLOSSARY, "method", "vt", "vt_sigma", "flags", "valid", "severity"}
_RESERVED |= {"curve", "node", "position"}


@dataclass(frozen=True)
class Step:
    """A method as it will be run. `categories` each have their own scaled current."""

    method: Method
    options: Mapping[str, Any]
    origin: str
    categories: tuple[Category, ...] = ()


@dataclass(frozen=True)
class Plan:
    """`choice` says how the methods were chosen; `checks` come with their packages.

    `comparisons` are the outputs that take two curves, and `units` the unit of each output name.
    """

    steps: tuple[Step, ...]
    choice: Literal["default", "named", "all"]
    checks: tuple[tuple[Check, str], ...]
    comparisons: tuple[Output, ...] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    @property
    def sweeps(self) -> set[str]:
        """The kinds of sweep that some method can use."""
        return {step.method.sweep for step in self.steps}

    @property
    def pools(self) -> bool:
        """Whether some method takes several curves together."""
        return any(step.method.pools for step in self.steps)

    @property
    def fits_models(self) -> bool:
        """Whether some method is the fit of a model family, whose name it then bears."""
        return any(step.method.name in registry().models for step in self.steps)

    @property
    def may_be_slow(self) -> bool:
        """Of vtkit's own methods, only the fits are slow; of a lab's, any may be."""
        origins = [*(step.origin for step in self.steps), *(origin for _, origin in self.checks)]
        return self.fits_models or any(origin.split()[:1] != ["vtkit"] for origin in origins)

    def for_sweeps(self, kinds: set[str]) -> "Plan":
        """Without what cannot apply to any of these kinds of sweep and was not asked for."""
        steps = [s for s in self.steps if self.choice == "named" or s.method.sweep in kinds]
        checks = [(check, origin) for check, origin in self.checks if check.sweep in kinds]
        return replace(self, steps=tuple(steps), checks=tuple(checks))

    def for_regions(self) -> "Plan":
        """With only the methods that belong to a region, of which each curve then gets its own."""
        return replace(self, steps=tuple(s for s in self.steps if s.method.region != "any"))

    def outputs(self) -> dict[str, Output]:
        """Everything that is reported beside Vt, in the order of the table's columns."""
        owners: list[Method | Check] = [step.method for step in self.steps]
        outputs: dict[str, Output] = {}
        for owner in (*owners, *(check for check, _ in self.checks)):
            for output in owner.outputs:
                outputs.setdefault(self.column(owner, output), output)
        return outputs | {output.name: output for output in self.comparisons}

    def column(self, owner: Method | Check, output: Output) -> str:
        """The output's name, after its owner's if the name already means something else."""
        taken = output.name in _RESERVED or self.units.get(output.name, output.unit) != output.unit
        return f"{owner.name}_{output.name}" if taken else output.name


def make_plan(
    methods: Methods,
    options: Mapping[str, Any] | None,
    recipe: Recipe | None = None,
) -> Plan:
    """Check names and options. `methods` and `options` win over the recipe's."""
    recipe = recipe or Recipe()
    listed = [methods] if isinstance(methods, str | Method) else list(methods or recipe.methods)
    own = [_checked(method) for method in listed if isinstance(method, Method)]
    chosen, choice = _choose([getattr(method, "name", str(method)) for method in listed], own)
    stored, given = parse_options(recipe.options, own), parse_options(options, own)
    for name in given.keys() - {method.name for method in chosen}:
        warn(f"the options of {name} have no effect, since it is not run. Add -m {name}.")
    categories, by_level = recipe.categories, calibrating("level")
    if levels := _LEVEL_OPTIONS & given.get(by_level, {}).keys():
        # A level given now must not lose against a more specific one in the recipe.
        replaced = {"n", "p"} if levels & {"i0", "current"} else {name[-1] for name in levels}
        dropped = _LEVEL_OPTIONS if len(replaced) == 2 else {"current"}
        kept = stored.get(by_level, {})
        stored[by_level] = {k: v for k, v in kept.items() if k not in dropped}
        categories = (
            ()
            if len(replaced) == 2
            else tuple(
                replace(c, i0=given[by_level].get(f"i0_{c.polarity}", c.i0)) for c in categories
            )
        )
    origins, installed = registry().origins, registry().methods
    steps = [
        Step(
            method,
            {option.name: option.default for option in method.options}
            | stored.get(method.name, {})
            | given.get(method.name, {}),
            str(
                origins["methods", method.name] if installed.get(method.name) == method else "local"
            ),
            categories if method.name == by_level else (),
        )
        for method in chosen
    ]
    return Plan(tuple(steps), choice, installed_checks(), units=_output_units())


def _output_units() -> dict[str, str]:
    """The unit of each output name, as its first owner has it. The built-ins come first."""
    found = registry()
    owners = [getattr(found, k)[name] for k, name in found.origins if k in ("methods", "checks")]
    return {output.name: output.unit for owner in reversed(owners) for output in owner.outputs}


def installed_checks() -> tuple[tuple[Check, str], ...]:
    """Every check, with the package that it comes from."""
    found = registry()
    return tuple((c, str(found.origins["checks", name])) for name, c in found.checks.items())


def _checked(method: Method) -> Method:
    meant, faults = declarations.checked(method)
    if meant is None:
        raise UsageError(f"the method {method.name!r} is declared wrongly: {'; '.join(faults)}.")
    if faults:
        warn(f"in the method {method.name!r}, {'; '.join(faults)}. Correct that.")
    return cast(Method, meant)


def _choose(
    names: list[str], own: list[Method]
) -> tuple[list[Method], Literal["default", "named", "all"]]:
    installed = list(registry().methods.values())
    named = [find_method(name, own) for name in dict.fromkeys(names) if name != "all"]
    if "all" in names and installed:
        return list({method.name: method for method in (*installed, *own)}.values()), "all"
    if named:
        return named, "named"
    if defaults := [method for method in installed if method.default]:
        return defaults, "default"
    raise UsageError("no default method is installed. Name one with -m; see vtkit plugins.")
