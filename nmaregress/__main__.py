"""Lets the command run as ``python -m nmaregress``."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
