"""``python -m prp_opt`` is the ``prp-opt`` command."""

from prp_opt.cli.app import main

if __name__ == "__main__":
    main()
