#!/usr/bin/env python3
"""Compare k-toll methods: the same as `ktoll compare`."""

import sys

if __name__ == "__main__":
    try:
        from ktoll.experiments.cli import main
    except ModuleNotFoundError:
        sys.exit("ktoll is not installed for this Python. Run `make compare`, or `pip install -e .` first.")
    sys.exit(main(["compare", *sys.argv[1:]]))
