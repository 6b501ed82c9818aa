"""Compact models, the threshold methods that fit them, and `vtkit simulate model`."""

from vtkit_core import Command, Method, ModelFamily, hookimpl
from vtkit_methods.models import acm, brews, methods, wan_kerkhoff


@hookimpl
def vtkit_models() -> list[ModelFamily]:
    return [acm.ACM, acm.ACM_PROCESS, brews.BREWS, wan_kerkhoff.WAN_KERKHOFF]


@hookimpl
def vtkit_methods() -> list[Method]:
    return methods.METHODS


@hookimpl
def vtkit_commands() -> list[Command]:
    from vtkit_methods.models.command import simulate_model

    return [Command("simulate model", simulate_model, "Make data from a model or with ngspice.")]
