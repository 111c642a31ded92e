"""`python -m urban_massing` is the `urban-massing` command."""

import sys

from .cli import main

sys.exit(main())
