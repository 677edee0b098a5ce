"""The ``prp-opt`` command, also as ``python -m prp_opt``."""

import gc

from prp_opt.cli.app import main


def run() -> None:
    # Loading numba and SciPy makes many objects that stay. Scanning them for cycles, then and at exit, is wasted.
    gc.set_threshold(100_000)
    try:
        main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
