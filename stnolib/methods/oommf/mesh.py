"""The cells that stand for a device. Lengths are in nm."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stnolib.model import Array, Device
from stnolib.model.tensors import SIZES

FINER = 2 / 3  # the cell of the mesh that checks a result, over the cell asked for
_MOST_SHEETS = 64
_THICKNESS_ERROR = 0.02
_SPACER_ERROR = 0.005  # of the width, over which a neighbour's stray field changes


class NoMesh(ValueError):
    """No cell height fits all layers."""


def default_cell_nm(device: Device) -> float:
    """Well below the exchange length. A vortex's gyration hardly depends on its core's shape."""
    share = 0.8 if device.kind_name == "vortex" else 0.55
    narrowest = min(device["length"].min(), device["width"].min())
    return float(f"{min(share * device.magnets.exchange_lengths_nm.min(), narrowest / 10):.2g}")


@dataclass(frozen=True)
class Body:
    """One magnet: the cells whose centres lie in an ellipse. Its centre is a corner of cells."""

    column: int  # of that corner
    sheets: range  # its cells along z
    half_axes: tuple[float, float]  # of that ellipse, in cells

    @property
    def reach(self) -> tuple[int, int]:
        """How many cells it extends from its centre, along x and y."""
        x, y = (math.floor(half + 0.5) for half in self.half_axes)
        return x, y

    @cached_property
    def mask(self) -> Array:
        """[x, y], over its reach."""
        x, y = (
            (np.arange(-n, n) + 0.5) / h for n, h in zip(self.reach, self.half_axes, strict=True)
        )
        return np.hypot(x[:, None], y) < 1


@dataclass(frozen=True)
class Mesh:
    cell: float
    height: float
    bodies: tuple[Body, ...]

    @property
    def spans(self) -> tuple[range, range, range]:
        """The numbers of its cells along x, y and z."""
        left = min(body.column - body.reach[0] for body in self.bodies)
        right = max(body.column + body.reach[0] for body in self.bodies)
        side = max(body.reach[1] for body in self.bodies)
        top = max(body.sheets.stop for body in self.bodies)
        return range(left, right), range(-side, side), range(top)

    @property
    def size(self) -> int:
        return math.prod(map(len, self.spans))

    def window(self, body: Body) -> tuple[slice, slice, slice]:
        """Where a magnet's `mask` lies in an array of all cells."""
        (x, y), (columns, rows, _) = body.reach, self.spans
        middle = body.column - columns.start, -rows.start
        across = slice(middle[0] - x, middle[0] + x), slice(middle[1] - y, middle[1] + y)
        return *across, slice(body.sheets.start, body.sheets.stop)

    def factors(self, body: Body) -> Array:
        """N_xx, N_yy and N_zz of the staircase itself, by Newell's formula for two cuboids."""
        shape = tuple(2 * n for n in body.mask.shape)
        pairs = np.fft.irfft2(np.abs(np.fft.rfft2(body.mask, shape)) ** 2, shape)
        pairs = np.fft.fftshift(pairs)[1:, 1:]  # of cells, at each offset
        height = self.height * len(body.sheets) / self.cell
        x, y = (np.arange(-n, n + 1.0) for n in body.mask.shape)
        grid = np.meshgrid(x, y, height * np.arange(-1.0, 2), indexing="ij")
        factors = []
        for axis in range(3):
            values = _newell(*np.roll(grid, -axis, axis=0))
            for along in range(3):
                values = -np.diff(values, 2, axis=along)
            factors.append((values[..., 0] * pairs).sum())
        return np.array(factors) / (4 * np.pi * height * body.mask.sum())


def _newell(x: Array, y: Array, z: Array) -> Array:
    x, y, z = (np.abs(each) + 1e-30 for each in (x, y, z))
    r = np.sqrt(x * x + y * y + z * z)
    return (
        y / 2 * (z * z - x * x) * np.arcsinh(y / np.hypot(x, z))
        + z / 2 * (y * y - x * x) * np.arcsinh(z / np.hypot(x, y))
        - x * y * z * np.arctan(y * z / (x * r))
        + (2 * x * x - y * y - z * z) * r / 6
    )


def _half_axes(length: float, width: float) -> tuple[float, float]:
    """Of the similar ellipse whose cells come closest to the true area. All are in cells."""
    x, y = ((np.arange(math.ceil(size)) + 0.5) / (size / 2) for size in (length, width))
    radii, counts = np.unique(np.hypot(x[:, None], y).round(9), return_counts=True)
    last = np.abs(4 * np.cumsum(counts) - np.pi / 4 * length * width).argmin()
    scale = float(radii[last] + radii[last + 1]) / 2
    return scale * length / 2, scale * width / 2


def _sheets(device: Device, cell: float) -> tuple[float, list[range]]:
    """The greatest height of a cell that fits all thicknesses, and each magnet's cells along z."""
    thickness = device["thickness"]
    spacer = float(device["spacer"][0]) if device.is_stack else 0.0
    for parts in range(math.ceil(thickness.min() / (2 * cell) - 1e-9), _MOST_SHEETS):
        height = float(thickness.min() / parts)
        counts, gap = np.rint(thickness / height).astype(int), round(spacer / height)
        fits = (np.abs(counts * height / thickness - 1) <= _THICKNESS_ERROR).all()
        if device.is_stack:
            fits &= abs(gap * height - spacer) <= max(0.1, _SPACER_ERROR * device["width"][0])
            bottoms = np.cumsum(counts + gap) - counts - gap
        else:  # on one mid-plane
            bottoms, odd = np.divmod(counts.max() - counts, 2)
            fits &= not odd.any()
        if fits and (bottoms + counts).max() <= _MOST_SHEETS:
            return height, [range(b, b + n) for b, n in zip(bottoms, counts, strict=True)]
    raise NoMesh


def rough_size(device: Device, cell: float, separation: float) -> float:
    """The number of cells, without building them."""
    length = device["length"].sum() + separation if device.has_gap else device["length"][0]
    top = max(sheets.stop for sheets in _sheets(device, cell)[1])
    return float(length * device["width"].max() / cell**2 * top)


def mesh_of(device: Device, cell: float, separation: float = math.nan) -> Mesh:
    """A pair's cell is adjusted, so that a whole number of cells lies between the centres."""
    height, sheets = _sheets(device, cell)
    steps = 0
    if device.has_gap:
        distance = separation + float(device["length"].mean())
        steps = round(distance / cell)
        cell = distance / steps
    lengths, widths = ((device[key] / cell).tolist() for key in SIZES[:2])
    bodies = (
        Body(n * steps, sheets[n], _half_axes(lengths[n], widths[n])) for n in range(device.count)
    )
    return Mesh(cell, height, tuple(bodies))
