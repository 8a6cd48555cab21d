"""The `stno` command."""

import gc

from stnolib.pipeline.stopping import stop_on_signals


def main() -> None:
    stop_on_signals()
    gc.set_threshold(100_000)  # Imports make little garbage, and looking for it slows them.
    from stnolib.cli.app import run_app

    try:
        run_app()
    finally:
        gc.freeze()  # Nor need it be looked for on the way out.
