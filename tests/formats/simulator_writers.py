"""Writers of simulator files, made from the formats' descriptions and sharing no code with vtkit.

A table is (outer values, rows); a row has a value for each name.
"""

import struct
from itertools import zip_longest

import numpy as np

# Bytes of an outer value, the inner sweep and any other signal.
SIZES = {"9007": (4, 4, 4), "9601": (4, 4, 4), "2001": (8, 8, 8), "2013": (4, 8, 4)}
# Version; a value's width, its digits, those of its exponent, and the lead of a positive one.
STYLES = {
    "9007": ("9007", 11, 5, 2, " "),
    "9601": ("9601", 11, 5, 2, "0"),
    "2001": ("2001", 13, 7, 2, "0"),
    "2001 Windows": ("2001", 13, 6, 3, "0"),
    "2013": ("2013", 13, 7, 2, "0"),
    "wide": ("2001", 16, 10, 2, "0"),
}


def drain_current(vgs, vds, vt=0.5):
    """A simulated n-channel: in the linear region, Id tends to 200 µA/V² (Vgs - vt - Vds/2) Vds."""
    forward, reverse = (np.logaddexp(0, (vgs - vt - v) / 0.06) ** 2 for v in (0, vds))
    return 100e-6 * 0.06**2 * (forward - reverse)


def _type_code(name, is_first):
    if is_first:
        return {"TIME": 1, "VOLTS": 3, "AMPS": 4, "DEG_C": 5, "HERTZ": 2}.get(name, 6)
    kinds = {"v": 1, "i": 8, "i1": 15, "lx142": 79, "lv9": 80, "par": 78, "id": 91}
    return kinds.get(name.lower().partition("(")[0], 79) if "(" in name else 1


def header(version, names, outer=(), tables=0):
    probes = len(names) // 2
    text = f"{len(names) - probes:04}{probes:04}{len(outer):04}0000"
    text += f"{version}    " if version[0] == "9" else f"0000{version}"
    text += "* simulated 12 34".ljust(64) + "01/02/2020      03:04:05"
    text += " Copyright notice 1986 - 2020".ljust(72) + f"{tables:4}".ljust(80)
    text += "".join(f"{_type_code(n, i == 0):3}     " for i, n in enumerate(names))
    stored = [name.removesuffix(")") for name in (*names, *outer)]
    return text + "".join(name.ljust(16 * (len(name) // 16 + 1)) for name in stored) + "$&%#    "


def binary(names, tables, outer=(), version="9601", order="<", block=8192):
    """A post=1 file. The header is cut into blocks like the data."""
    lead, first, other = (f"{order}f{size}" for size in SIZES[version])
    row = np.dtype([("first", first), ("other", other, (len(names) - 1,))])
    parts = [header(version, names, outer, len(tables) if outer else 0).encode()]
    for values, rows in tables:
        packed = np.empty(len(rows), row)
        packed["first"], packed["other"] = rows[:, 0], rows[:, 1:]
        pieces = np.array(values, lead), packed, np.array([1e30], first)
        parts.append(b"".join(piece.tobytes() for piece in pieces))
    payloads = [part[at : at + block] for part in parts for at in range(0, len(part), block)]
    return b"".join(
        struct.pack(f"{order}4i", 4, len(p) // 4, 4, len(p)) + p + struct.pack(f"{order}i", len(p))
        for p in payloads
    )


def ascii_post(names, tables, outer=(), style="9601", newline="\n"):
    """A post=2 file."""
    version, width, digits, exponent, lead = STYLES[style]

    def number(value):
        mantissa, power = f"{abs(value):.{digits - 1}e}".split("e")
        power = int(power) + 1 if value else 0
        return f"{'-' if value < 0 else lead}.{mantissa.replace('.', '')}E{power:+0{exponent + 1}}"

    text = header(version, names, outer, len(tables) if outer else 0)
    lines, per_line = [text[at : at + 80] for at in range(0, len(text), 80)], 80 // width
    for values, rows in tables:
        words = [number(value) for value in (*values, *rows.ravel(), 1e30)]
        lines += ["".join(words[at : at + per_line]) for at in range(0, len(words), per_line)]
    return (newline.join(lines) + newline).encode()


def psf(names, rows, window=0):
    """A binary PSF file: point by point as for DC, or in windows as for a transient."""

    def ints(*values):
        return struct.pack(f">{len(values)}i", *values)

    def text(value):
        return ints(len(value)) + value.encode() + b"\0" * (-len(value) % 4)

    def variable(number):
        return ints(16, 100 + number) + text(names[number]) + ints(1 + (names[number][0] == "i"))

    properties = ints(33) + text("PSFversion") + text("1.00")
    counts = {"PSF sweeps": 1, "PSF sweep points": len(rows), "PSF window size": window}
    properties += b"".join(ints(34) + text(key) + ints(n) for key, n in counts.items() if n)
    types = b"".join(
        ints(16, number) + text(unit) + ints(0, 11, 33) + text("units") + text(unit)
        for number, unit in ((1, "V"), (2, "A"))
    )
    traces = ints(17, 99) + text("group") + ints(len(names) - 1)
    traces += b"".join(map(variable, range(1, len(names))))
    rows = rows.astype(">f8")
    if window:
        values = ints(20, 8) + bytes(8)
        for at in range(0, len(rows), window // 8):
            piece = rows[at : at + window // 8]
            values += ints(16, len(piece))
            values += b"".join(column.tobytes().ljust(window, b"\0") for column in piece.T)
    else:
        values = b"".join(
            ints(16, 100) + row[:1].tobytes() + ints(17, 99) + row[1:].tobytes() for row in rows
        )
    data, offsets = ints(0x400 if window else 0x300), []
    for number, body in enumerate((properties, types, variable(0), traces, values)):
        offsets += [number, len(data)]
        body = ints(22, len(data) + 16 + len(body)) + body if number in (1, 3) else body
        data += ints(21, len(data) + 8 + len(body)) + body
    return data + ints(*offsets) + b"Clarissa" + ints(len(data))


def engineering(value):
    """A number as a listing prints it: "538.5301a"."""
    if not value:
        return "0.     "
    step = min(max(int(np.floor(np.log10(abs(value)) / 3)), -6), 4)
    return f"{value / 1000.0**step:.5f}{'afpnum kxgt'[step + 6]}"


def listing(names, tables, outer=(), temperature=25, per_block=4, number=engineering):
    """The .print tables of a .lis file. `outer` is how each step is announced: "source 0:vd"."""
    kinds = {"v": "voltage", "i": "current", "VOLTS": "volt"}
    heads = [name.removesuffix(")").partition("(")[::2] for name in names]
    lines = [" ****** HSPICE -- simulated ******", " .print dc i(m1)", ""]
    lines.append(f" ****** dc transfer curves tnom=  25.000 temp= {temperature:7.3f} ******")
    for values, rows in tables:
        lines += [f"   *** {o} = {engineering(v)} ***" for o, v in zip(outer, values, strict=True)]
        for first in range(1, len(names), per_block):
            chosen = [0, *range(first, min(first + per_block, len(names)))]
            lines += [
                "x",
                "",
                "".join(f"{kinds.get(heads[i][0], heads[i][0]):>14}" for i in chosen),
            ]
            lines.append("".join(f"{heads[i][1]:>14}" for i in chosen))
            lines += ["".join(f"{number(row[i]):>14}" for i in chosen) for row in rows]
            lines.append("y")
    return "\n".join([*lines, "", "          ***** job concluded", ""]).encode()


def measures(names, rows, form=0):
    """A .ms0 file, in the layout of `.option measform=form`. NaN is a failed measure."""
    words = [["failed" if np.isnan(v) else f"{v:.6e}" for v in (*row, 25, 1)] for row in rows]
    names = [*names, "temper", "alter#"]
    lines = ["$DATA1 SOURCE='HSPICE' VERSION='simulated'", ".TITLE '* 3 measures'"]
    for row in words if form == 2 else [names, *words]:
        if form == 2:
            lines += [f"{name} = {word}" for name, word in zip(names, row, strict=True)]
        elif form == 3:
            lines.append(",".join(row))
        else:
            size = len(row) if form else 4
            lines += [" " + "  ".join(row[at : at + size]) for at in range(0, len(row), size)]
    return "\n".join([*lines, ""]).encode()


def raw(names, rows, is_binary=True, points=None):
    """One DC plot of an ngspice raw file."""
    lines = ["Title: simulated", "Date: Thu Jan  2 03:04:05  2020"]
    lines += ["Plotname: DC transfer characteristic", "Flags: real", f"No. Variables: {len(names)}"]
    lines += [f"No. Points: {len(rows) if points is None else points}", "Variables:"]
    lines += [f"\t{i}\t{n}\t{'current' if n[0] == 'i' else 'voltage'}" for i, n in enumerate(names)]
    if is_binary:
        return "\n".join([*lines, "Binary:\n"]).encode() + rows.astype("<f8").tobytes()
    values = [f"{i}\t" + "".join(f"\t{v:.16e}\n" for v in row) for i, row in enumerate(rows)]
    return "\n".join([*lines, "Values:", "".join(values)]).encode()


NAMES = ["VOLTS", "v(0)", "v(d)", "v(g)", "i(vd)", "i(vg)"]
GATE = np.linspace(0, 1.5, 31)


def transfer(vd=0.05, vt=0.5, gate=GATE):
    """Rows for NAMES: a gate sweep of an n-channel whose source is on the ground."""
    zero = np.zeros_like(gate)
    return np.column_stack([gate, zero, zero + vd, gate, -drain_current(gate, vd, vt), zero])


def ltspice(names, rows, flags="real forward", encoding="utf-16-le"):
    """A binary raw file of LTspice, whose first variable is the swept source."""
    lines = ["Title: * simulated.asc", "Plotname: DC transfer characteristic", f"Flags: {flags}"]
    lines += [f"No. Variables: {len(names)}", f"No. Points: {len(rows)}"]
    lines += ["Command: Linear Technology Corporation LTspice XVII", "Variables:"]
    kinds = ["device_current" if name[0] == "I" else "voltage" for name in names]
    lines += [
        f"\t{k}\t{name}\t{kind}" for k, (name, kind) in enumerate(zip(names, kinds, strict=True))
    ]
    rest = rows[:, 1:].astype("<f8" if "double" in flags else "<f4")
    if "fastaccess" in flags:
        points = rows[:, 0].astype("<f8").tobytes() + rest.T.tobytes()
    else:
        points = b"".join(
            struct.pack("<d", x) + r.tobytes() for x, r in zip(rows[:, 0], rest, strict=True)
        )
    return "\n".join([*lines, "Binary:", ""]).encode(encoding) + points


def text_table(heading, rows, delimiter=" ", end=""):
    lines = [delimiter.join(f"{value:.8e}" for value in row) for row in rows]
    return "\n".join([heading, *lines, end]).encode()


def xy_pairs(curves, heading=None):
    """A waveform viewer's CSV, from {name: (x, y)}."""
    heading = heading or ",".join(f"{name} X,{name} Y" for name in curves)
    columns = [[f"{value:.8e}" for value in values] for pair in curves.values() for values in pair]
    return "\n".join([heading, *map(",".join, zip_longest(*columns, fillvalue="")), ""]).encode()


def sentaurus_plot(columns):
    """A DF-ISE current plot, from {data set: values}."""
    names = " ".join(f'"{name}"' for name in columns)
    functions = " ".join(name.split()[-1] for name in columns)
    rows = np.column_stack(np.broadcast_arrays(*columns.values()))
    data = "".join(f"  {value:.14E}\n" for value in rows.ravel())
    info = f"  type = xyplot\n  datasets = [\n {names} ]\n  functions = [\n {functions} ]"
    return f"DF-ISE text\n\nInfo {{\n{info}\n}}\n\nData {{\n{data}}}\n".encode()
