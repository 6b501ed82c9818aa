"""What `assumed` records without flagging a result, and how that list is edited."""

from functools import lru_cache

from vtkit_core.flags import ASSUMED_POLARITY, ASSUMED_VS, INFERRED_VS, UNKNOWN_VS

INFERRED_POLARITY = "inferred_polarity"
ID_FROM_SOURCE = "id_from_source"
SOURCE_REFERRED = "source_referred"
# The file gave this terminal only against a source of unknown voltage, so it moves with Vs.
REFERRED = {"Vg": SOURCE_REFERRED, "Vd": "vd_referred", "Vb": "vb_referred"}

EXPLANATIONS = {
    INFERRED_POLARITY: "The polarity was found from the curves. Correct it with --set polarity=.",
    ID_FROM_SOURCE: "Id is taken as -Is. Choose another column with --map Id=COLUMN.",
    **{
        name: f"{terminal} is counted from the source, which is put at 0 V. If the column holds "
        f"the terminal's own voltage, use --map {terminal}=COLUMN --set Vs=VOLTS."
        for terminal, name in REFERRED.items()
    },
}
# The file does not record Vs, and nothing has been inferred about it.
OPEN_VS = (ASSUMED_VS.name, UNKNOWN_VS.name, *REFERRED.values())
# What no longer holds once the user has given this value.
SETTLED_BY = {
    "Vs": (*OPEN_VS, INFERRED_VS.name),
    "Vd": (REFERRED["Vd"],),
    "Vb": (REFERRED["Vb"],),
    "polarity": (ASSUMED_POLARITY.name, INFERRED_POLARITY),
}


@lru_cache(maxsize=1024)
def edited(assumed: str, add: str = "", remove: tuple[str, ...] = ()) -> str:
    """A list with semicolons, with some names more and some less."""
    names = f"{assumed};{add}".split(";")
    return ";".join(dict.fromkeys(name for name in names if name and name not in remove))
