"""OOMMF's input for a problem. It is a Tcl program, so nothing but numbers is filled in."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from stnolib.methods.oommf.problem import Problem
from stnolib.model import Array
from stnolib.model.constants import MU0
from stnolib.model.tensors import own_factors
from stnolib.model.terms import anisotropy, spin_torque
from stnolib.model.vectors import stacked

# A start with the disc's symmetry would keep it, even where that motion is unstable.
_TWIST = 0.01

_UNIFORM = """proc Start {centre radius mx my mz x y z} {
  set u [expr {($x-$centre)/$radius}]
  set v [expr {$y/$radius}]
  set twist [expr {TWIST*($u+0.6*$v)}]
  return [list [expr {$mx+0.5*$twist}] [expr {$my+$twist}] [expr {$mz+0.7*$twist}]]
}""".replace("TWIST", str(_TWIST))

_VORTEX = """# A core at (a, b) radii, and its image, which keeps the rim free of charge.
proc Start {centre radius a b core polarity chirality tilt x y z} {
  set u [expr {($x-$centre)/$radius}]
  set v [expr {$y/$radius}]
  set angle [expr {atan2($v-$b,$u-$a)+atan2($b*$u-$a*$v,1-$a*$u-$b*$v)+$chirality*acos(0)}]
  set near [expr {exp(-min(50,pow(hypot($u-$a,$v-$b)*$radius/$core,2)))}]
  set mz [expr {$tilt+($polarity-$tilt)*$near}]
  set flat [expr {sqrt(max(0,1-$mz*$mz))}]
  return [list [expr {$flat*cos($angle)}] [expr {$flat*sin($angle)}] $mz]
}
proc Oersted {centre slope x y z} {
  return [list [expr {-$slope*$y}] [expr {$slope*($x-$centre)}] 0]
}"""


def _numbers(*values: Any) -> str:
    return " ".join(f"{float(value) + 0.0:.12g}" for each in values for value in np.ravel(each))


def _specify(name: str, *lines: str) -> str:
    return "\n  ".join([f"Specify {name} {{", *lines]) + "\n}"


def _by_magnet(kind: str, entries: Iterable[str], elsewhere: str) -> str:
    listed = "".join(f"\n    magnet{n} {{{entry}}}" for n, entry in enumerate(entries, 1))
    head = f"Oxs_Atlas{kind}Field {{atlas :magnets default_value {{{elsewhere}}}"
    return f"{{{head} values {{{listed}\n  }}}}}}"


def _scalars(values: Array, elsewhere: float = 0) -> str:
    return _by_magnet("Scalar", map(_numbers, values), _numbers(elsewhere))


def _vectors(values: Array, elsewhere: tuple[int, int, int] = (0, 0, 1)) -> str:
    return _by_magnet("Vector", map(_numbers, values), _numbers(elsewhere))


def _scripted(name: str, arguments: Iterable[Array], elsewhere: str) -> str:
    script = "Oxs_ScriptVectorField {{script {{{} {}}} script_args rawpt}}"
    return _by_magnet("Vector", (script.format(name, _numbers(a)) for a in arguments), elsewhere)


def _ranges(x: Any, y: Any, z: Any) -> str:
    """From nm."""
    spans = zip("xyz", (x, y, z), strict=True)
    return " ".join(f"{axis}range {{{_numbers(1e-9 * np.array(ends))}}}" for axis, ends in spans)


def _geometry(problem: Problem) -> list[str]:
    mesh = problem.mesh
    sizes = (mesh.cell, mesh.cell, mesh.height)
    box = [(s.start * size, s.stop * size) for s, size in zip(mesh.spans, sizes, strict=True)]
    blocks = [_specify("Oxs_BoxAtlas:world", _ranges(*box))]
    for n, body in enumerate(mesh.bodies, 1):
        x, y = (mesh.cell * half * np.array([-1, 1]) for half in body.half_axes)
        z = mesh.height * np.array([body.sheets.start, body.sheets.stop])
        spans = _ranges(x + body.column * mesh.cell, y, z)
        blocks.append(_specify(f"Oxs_EllipseAtlas:magnet{n}", spans, f"name magnet{n}"))
    atlases = (f"atlas :magnet{n + 1}" for n in range(len(mesh.bodies)))
    cells = f"cellsize {{{_numbers(1e-9 * np.array(sizes))}}}"
    return [
        *blocks,
        _specify("Oxs_MultiAtlas:magnets", *atlases),
        _specify("Oxs_RectangularMesh:mesh", cells, "atlas :world"),
    ]


def _uniaxial(problem: Problem, name: str, field_T: Array, axes: Any) -> list[str]:
    if np.abs(field_T).max() < 1e-10:
        return []
    energy = _scalars(field_T * 1e3 * problem.device["magnetization"] / 2)
    axes = _vectors(np.broadcast_to(axes, (len(field_T), 3)))
    return [_specify(f"Oxs_UniaxialAnisotropy:{name}", f"K1 {energy}", f"axis {axes}")]


def _zeeman(name: str, field_T: Array) -> list[str]:
    field = _vectors(field_T / MU0, (0, 0, 0))
    return [_specify(f"Oxs_FixedZeeman:{name}", f"field {field}")] if field_T.any() else []


def _staircase(problem: Problem) -> list[str]:
    """Gives each magnet the mean demagnetizing factors of its true outline.

    A few steps on a rim can outweigh the anisotropy of a slight ellipse. A vortex has no charge
    there.
    """
    device, mesh = problem.device, problem.mesh
    if problem.is_vortex:
        return []
    true = np.array([own_factors(shape) for shape in device.magnets.shapes])
    excess = np.array([mesh.factors(body) for body in mesh.bodies]) - true
    x, y, z = MU0 * 1e3 * device["magnetization"] * excess.T
    return [
        "# These two make up for the steps of the rim. Remove them if you change the mesh.",
        *_uniaxial(problem, "steps_x", x - y, (1, 0, 0)),
        *_uniaxial(problem, "steps_z", z - y, (0, 0, 1)),
    ]


def _field_like_series(problem: Problem) -> tuple[Array, Array]:
    """b and r of β a = b (1 − 2 r T₁(m·p) + 2 r² T₂(m·p) − …), in tesla."""
    device = problem.device
    skew, per_mA = spin_torque.skews(device), spin_torque.efficiencies(device)
    size = device["field_like"] * spin_torque.tesla_per_mA(device, per_mA) * problem.currents_mA
    root = np.sqrt(1 - skew**2)
    return size / root, skew / (1 + root)


def missed_field_T(problem: Problem) -> float:
    """OOMMF's field-like torque has no skew. This bounds what its first two terms leave out."""
    size, ratio = _field_like_series(problem)
    return float(np.max(np.abs(size) * 2 * ratio**2 / (1 - np.abs(ratio))))


def _interlayer(problem: Problem) -> list[str]:
    device, mesh = problem.device, problem.mesh
    j1, j2 = (1e-3 * device[f"{name}_exchange"][0] for name in ("interlayer", "biquadratic"))
    if not (j1 or j2):
        return []

    def surface(n: int, sheet: int, side: str) -> str:
        level = f"scalarvalue {_numbers(1e-9 * sheet * mesh.height)} scalarside {side}"
        return f"{{atlas :magnets region magnet{n} scalarfield :height {level}}}"

    return [
        _specify("Oxs_LinearScalarField:height", "vector {0 0 1}", "norm 1"),
        *(
            _specify(
                f"Oxs_TwoSurfaceExchange:spacer{n}",
                # OOMMF counts the energy once on each of the two surfaces.
                f"sigma {_numbers(j1 / 2)} sigma2 {_numbers(j2 / 2)}",
                f"surface1 {surface(n, mesh.bodies[n - 1].sheets.stop, '-')}",
                f"surface2 {surface(n + 1, mesh.bodies[n].sheets.start, '+')}",
            )
            for n in range(1, device.count)
        ),
    ]


def _energies(problem: Problem) -> list[str]:
    device = problem.device
    stiffness = enumerate(1e-12 * device["exchange_stiffness"], 1)
    within = " ".join(f"magnet{n} magnet{n} {_numbers(each)}" for n, each in stiffness)
    polarizer, (size, ratio) = stacked(device.direction("polarizer")), _field_like_series(problem)
    return [
        _specify("Oxs_Exchange6Ngbr", "atlas :magnets", "default_A 0", f"A {{{within}}}"),
        "Specify Oxs_Demag {}",
        *_zeeman("applied", 1e-3 * device["field"][:, None] * stacked(device.direction("field"))),
        *_uniaxial(problem, "along_z", anisotropy.upward_T(device), (0, 0, 1)),
        *_uniaxial(problem, "along_x", 1e-3 * device["in_plane_anisotropy_field"], (1, 0, 0)),
        *_zeeman("field_like", size[:, None] * polarizer),
        *_uniaxial(problem, "field_like_skew", -2 * ratio * size, polarizer),
        *_staircase(problem),
        *(_interlayer(problem) if device.is_stack else []),
    ]


def _evolver(problem: Problem) -> str:
    device = problem.device
    skew = spin_torque.skews(device)
    # OOMMF's Λ is at least 1. The opposite polarizer with the opposite current has the other skew.
    side, size = np.where(skew < 0, -1.0, 1.0), np.abs(skew)
    # With P = 1 its η is −(1 + λ). Its J acts on one cell's height, and ours on the true volume.
    share = -spin_torque.efficiencies(device) / (1 + size)
    per_volume = 1e-3 * problem.currents_mA / device.magnets.volumes_m3
    return _specify(
        "Oxs_SpinXferEvolve:evolver",
        f"alpha {_scalars(device['damping'], 1)}",
        f"gamma_G {_scalars(MU0 * device.magnets.gyromagnetic_ratios, 2.2e5)}",
        'comment "J holds the efficiency too, and is per sheet of cells."',
        "P 1",
        f"J {_scalars(side * share * per_volume * 1e-9 * problem.mesh.height)}",
        f"Lambda {_scalars(np.sqrt((1 + size) / (1 - size)), 1)}",
        f"mp {_vectors(side[:, None] * stacked(device.direction('polarizer')))}",
    )


def _start(problem: Problem, start: Array) -> tuple[list[str], str]:
    """The blocks that it needs, and the field itself."""
    device, mesh = problem.device, problem.mesh
    centres = 1e-9 * mesh.cell * np.array([body.column for body in mesh.bodies])
    radii = 0.5e-9 * device["length"]
    if not problem.is_vortex:
        return [_UNIFORM], _scripted("Start", np.column_stack([centres, radii, start]), "0 0 1")
    cores = 1.5e-9 * device.magnets.exchange_lengths_nm
    signs = device["core_polarity"], device["chirality"]
    each = np.column_stack(
        [centres, radii, start[:, :2], cores, *signs, device.coefficients["tilt"]]
    )
    slopes = device["oersted"] * 1e-3 * problem.currents_mA / (2 * np.pi * radii**2)
    oersted = _scripted("Oersted", np.column_stack([centres, slopes]), "0 0 0")
    blocks = [_VORTEX, _specify("Oxs_FixedZeeman:oersted", f"field {oersted}")]
    return blocks, _scripted("Start", each, "0 0 1")


def mif_of(problem: Problem, start: Array, stages: int) -> str:
    """`start` is the model's state. A stage lasts from one look at the means to the next."""
    count = problem.device.count
    blocks, initial = _start(problem, start)
    means = (
        f"{{magnet{n + 1} m{axis}}} {_vectors(np.outer(np.arange(count) == n, unit), (0, 0, 0))}"
        for n in range(count)
        for axis, unit in zip("xyz", np.eye(3), strict=True)
    )
    driver = _specify(
        "Oxs_TimeDriver",
        "evolver :evolver",
        "mesh :mesh",
        f"stopping_time {_numbers(1e-9 * problem.interval_ns)}",
        f"stage_count {int(stages)}",
        "checkpoint_interval -1",
        f"Ms {_scalars(1e3 * problem.device['magnetization'])}",
        f"m0 {initial}",
        "projection_outputs {",
        *means,
        "}",
    )
    head = [
        "# MIF 2.2",
        f"# Written by stnolib for {_numbers(problem.current_mA)} mA. Run: oommf boxsi FILE",
        "SetOptions {vector_field_output_format {text %.6g}}",
    ]
    tail = [
        "Destination archive mmArchive",
        "Schedule DataTable archive Stage 1",
        "Schedule Oxs_TimeDriver::Spin archive Done",
    ]
    parts = [*_geometry(problem), *_energies(problem), *blocks, _evolver(problem), driver]
    return "\n".join([*head, *parts, *tail, ""])
