"""Where the array kernel keeps its numbers: the shared rows, then those of each disc in turn."""

import numpy as np

from stnolib.dynamics.layout import LANES

TENSOR_ENTRIES = 4  # −N_xx, −N_xy, −N_yy, −N_zz

# Offsets into one flat array, a row of LANES numbers each; a name's rows follow each other.
(
    LAYER,  # α, k, h_z
    FINENESS,  # multiplies the whole pace
    LEFT,  # of the interval's time
    HALVES,  # 2/length of the interval
    MOST_STEPS,
    STEPS,
    PACE,  # steps per unit time, before the precession is added
    WEIGHTS,  # of the taper, and of the taper that leans towards the end
    ORDER,  # tapered
    SHARED_SIZE,
) = (LANES * int(row) for row in np.cumsum([0, 3, 1, 1, 1, 1, 1, 1, 2, 1]))

(
    MOMENT,
    DRIVE,
    SKEW,
    COUPLING,  # the sums of N_xx and of N_yy over all partners, each along its own axis
    COEFFICIENTS,
    FRAME,  # its rate, and its turn over half a step
    RATES,  # of the first three stages
    STAGE,
    SOURCES,  # what the others feel: one set is read while the next is written
    WINDING,  # azimuth gained in the interval
    SUMS,  # tapered: azimuth gained, the same leaning towards the end, z, and x² + y²
    DISC_SIZE,
) = (LANES * int(row) for row in np.cumsum([0, 3, 1, 1, 2, 4, 3, 9, 3, 6, 1, 4]))
