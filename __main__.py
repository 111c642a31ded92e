"""`python -m urban_massing` is the `urban-massing` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
