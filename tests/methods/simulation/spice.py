"""What the tests that need ngspice share, including a reference that uses none of vtkit."""

import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

from vtkit_core.errors import VtkitError
from vtkit_methods.simulation import simulate_ivth
from vtkit_methods.simulation.ngspice import find_ngspice

CARDS = Path(__file__).resolve().parents[3] / "docs" / "examples" / "spice"


def _absent():
    try:
        find_ngspice()
    except VtkitError:
        return True
    return False


# Under CI the tests run regardless, and fail with the message that says how to install it.
needs_ngspice = pytest.mark.skipif(
    _absent() and os.environ.get("CI") != "true", reason="ngspice is not installed"
)


def include(name):
    return f'.include "{CARDS / name}"'


def plain(netlist, analysis, *vectors, compat=None, osdi=()):
    """The scale and these vectors, from ngspice run directly on a netlist without a title."""
    script = f"set numdgt=15\nset wr_singlescale\n{analysis}\nwrdata out.txt {' '.join(vectors)}"
    script = "".join(f"pre_osdi {path}\n" for path in osdi) + script
    mode = ["-D", f"ngbehavior={compat}"] if compat else []
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "a.cir").write_text(f"plain\n{netlist}\n.control\n{script}\n.endc\n.end\n")
        subprocess.run(
            [find_ngspice(), "-n", "-b", *mode, "a.cir"],
            cwd=folder,
            env=os.environ | {"OMP_THREAD_LIMIT": "1", "HOME": name},
            capture_output=True,
            timeout=300,
            check=False,
        )
        return np.loadtxt(folder / "out.txt", ndmin=2).T


def dense_vt(netlist, level, sign=1, **how):
    """Where the current of source `vd` passes the level, as source `vg` is swept in 1 mV steps."""
    sweep = f"dc vg {-0.2 * sign} {1.6 * sign} {1e-3 * sign}"
    vg, current = plain(f"{netlist}\n.option reltol=1e-6", sweep, "i(vd)", **how)
    above = int(np.argmax(np.abs(current) >= level))
    assert above > 0
    pair = slice(above - 1, above + 1)
    return np.interp(np.log(level), np.log(np.abs(current[pair])), vg[pair])


def amplifier_and_ring():
    """20 transistors of assorted sizes, all in motion: a two-stage buffer and a ring oscillator."""
    return f"""{include("bsim4.lib")}
vdd vdd 0 1.2
vin in 0 sin(0.7 0.15 50meg)
ibias vdd bias 20u
m1 x out tail 0 nch w=8u l=0.3u
m2 y in tail 0 nch w=8u l=0.3u
m3 x x vdd vdd pch w=6u l=0.3u
m4 y x vdd vdd pch w=6u l=0.3u
m5 tail bias 0 0 nch w=2u l=0.5u m=2
m6 out y vdd vdd pch w=12u l=0.2u
m7 out bias 0 0 nch w=2u l=0.5u m=3
m8 bias bias 0 0 nch w=2u l=0.5u
cc y out 0.1p
cout out 0 0.2p
.subckt inverter a z vdd w=1u
mn z a 0 0 nch w={{w}} l=0.1u
mp z a vdd vdd pch w={{2*w}} l=0.1u
c1 z 0 30f
.ends
ven en 0 pwl(0 0 1n 1.2)
m9 r1 r5 stack 0 nch w=2u l=0.1u
m10 stack en 0 0 nch w=2u l=0.12u
m11 r1 r5 vdd vdd pch w=2u l=0.1u
m12 r1 en vdd vdd pch w=2u l=0.1u
cr r1 0 30f
x2 r1 r2 vdd inverter
x3 r2 r3 vdd inverter
x4 r3 r4 vdd inverter w=0.5u
x5 r4 r5 vdd inverter w=0.5u"""


def ivth(folder, netlist, **options):
    """What vtkit gives for a netlist without a title."""
    deck = folder / "deck.cir"
    deck.write_text(f"title\n{netlist}\n.end\n")
    return simulate_ivth(deck, **options)
