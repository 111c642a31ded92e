"""The `urban-massing` command, which Blender also runs as `blender -b -c urban_massing`."""

import os
import sys
from collections.abc import Sequence

from ..core.errors import InputError
from .arguments import parser
from .commands import COMMANDS

DONE, BAD_INPUT, INTERRUPTED, PIPE_CLOSED = 0, 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command line and return its exit status."""
    try:
        args = parser().parse_args(argv)
        COMMANDS[args.command](args)
        sys.stdout.flush()
    except SystemExit as stop:  # argparse's; inside Blender it would print a traceback
        return int(stop.code or DONE)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("stopped", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:  # as after `| head`; Python would flush, and fail, once more at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    return DONE
