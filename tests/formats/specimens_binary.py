"""Simulated files for the contract test: simulators, HP4062 and MATLAB."""

import io

import numpy as np
from scipy.io import savemat

from tests.formats import simulator_writers as write
from tests.formats import tester_logs as logs
from tests.formats.simulator_writers import NAMES, transfer

_STEPS = [([vd], transfer(vd)) for vd in (0.05, 1.0)]
_RAW = ["v(v-sweep)", *NAMES[2:]], np.delete(np.vstack([rows for _, rows in _STEPS]), 1, axis=1)
_G, _I = write.GATE, write.drain_current(write.GATE, 0.05)
_ROWS = np.column_stack([_G, _G, 0 * _G + 0.05, _I])
_CONTACTS = {"gate OuterVoltage": _G, "drain OuterVoltage": 0.05, "drain TotalCurrent": _I}
_DEVICES = {(1, site, device): 0.5 for site in (1, 2) for device in ("N1", "P1")}
_TABLES = {
    "4142b": logs.stream,
    "4145": lambda vg, current: f"VG:\n{logs.listed(vg)}ID:\n{logs.listed(current)}",
    "printed": lambda vg, current: f" VG            ID\n{logs.printed(vg, current)}",
}


def workspace(**arrays):
    stream = io.BytesIO()
    savemat(stream, arrays, do_compression=True)
    return stream.getvalue()


SPECIMENS = [
    ("matlab", "sweep.mat", workspace(Vg=logs.VG, Id=logs.ID, Vd=0.05)),
    ("hspice", "9601.sw0", write.binary(NAMES, _STEPS, ["0:vd"])),
    ("hspice", "2013_big_endian.sw0", write.binary(NAMES, _STEPS, ["0:vd"], "2013", ">")),
    ("hspice", "ascii.sw0", write.ascii_post(NAMES, _STEPS, ["0:vd"])),
    ("hspice", "psf.sw0", write.psf(NAMES, transfer())),
    ("hspice", "print.lis", write.listing(NAMES, _STEPS, ["source 0:vd"])),
    ("hspice", "vth.ms0", write.measures(["index", "vth"], [[1, 0.41], [2, np.nan], [3, 0.43]])),
    ("ngspice", "binary.raw", write.raw(*_RAW)),
    ("ngspice", "ascii.raw", write.raw(*_RAW, is_binary=False)),
    ("ltspice", "ltspice.raw", write.ltspice(["v1", "V(g)", "V(d)", "Id(M1)"], _ROWS)),
    ("spice_table", "xyce.csv", write.text_table("V(G),V(D),ID(M1)", _ROWS[:, 1:], ",")),
    ("cadence", "viva.csv", write.xy_pairs({"/M0/D (vds=0.05)": (_G, _I)})),
    ("sentaurus", "idvg.plt", write.sentaurus_plot(_CONTACTS)),
    ("sentaurus", "visual.csv", write.xy_pairs({"drain TotalCurrent(n1_des)": (_G, _I)})),
    *(
        ("hp4062", f"{name}.log", logs.wafer_log(table, _DEVICES).encode())
        for name, table in _TABLES.items()
    ),
]
