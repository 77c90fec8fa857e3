"""Running a command, and turning its errors into messages and an exit status."""

import os
import sys
import warnings
from collections.abc import Sequence

from .._report.report import printable
from .parser import parse
from .printing import BAD_INPUT, FAILED, INTERRUPTED, spell_out_unprintable


def _complain(message: str, error: BaseException) -> None:
    for line in (*message.splitlines(), *getattr(error, "__notes__", ())):
        print(f"mcengine: {printable(line)}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    spell_out_unprintable()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: _complain(f"warning: {message}", Warning())
            command, options = parse(sys.argv[1:] if arguments is None else arguments)
            status = command(**options)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader has all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except KeyboardInterrupt as error:
        _complain("interrupted", error)
        return INTERRUPTED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _complain(f"error: {place}{error.strerror or error}", error)
        return BAD_INPUT if error.filename else FAILED
    except (ValueError, ImportError, OverflowError) as error:
        _complain(f"error: {error}", error)
        return BAD_INPUT
    except MemoryError as error:
        detail = f": {error}" if str(error) else ""
        _complain(f"error: out of memory{detail}", error)
        return FAILED
    except RuntimeError as error:
        _complain(f"error: {error}", error)
        return FAILED
    return status or 0
