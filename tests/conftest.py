"""The tests run side by side, so each keeps to one thread."""

import gc
import os

for pool in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{pool}_NUM_THREADS", "1")


def pytest_collection_finish():
    # The libraries are loaded by now, and need not be searched for garbage again and again.
    gc.freeze()
    gc.set_threshold(50_000)
