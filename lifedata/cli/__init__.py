"""The `lifedata` command. Its options are made from the signatures of the calls behind it."""

import os
import sys
import warnings
from collections.abc import Sequence

from lifedata.cli.messages import log, say, verbosely
from lifedata.cli.parser import parsed
from lifedata.cli.running import run
from lifedata.errors import AssumptionWarning, FitWarning
from lifedata.records.advice import for_shell

_FAILED, _DOUBTFUL, _INTERRUPTED, _PIPE_CLOSED = 1, 3, 130, 141  # a mistake in the command line exits with 2


def main(arguments: Sequence[str] | None = None) -> int:
    given = parsed(sys.argv[1:] if arguments is None else arguments)
    try:
        with warnings.catch_warnings(record=True) as caught, for_shell(), verbosely(given.verbose):
            warnings.simplefilter("always", UserWarning)
            unanswered = run(given)
            log.info("Done.")
        for message in dict.fromkeys(str(warning.message) for warning in caught):
            say(message, given.command.source)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except OSError as error:
        say(f"{error.strerror}: {error.filename}." if error.filename else error)
        return _FAILED
    except (ValueError, TypeError, ArithmeticError, MemoryError) as error:
        say(str(error) or "There is not enough memory. Split the file.", given.command.source)
        return _FAILED
    warned = any(issubclass(warning.category, AssumptionWarning | FitWarning) for warning in caught)
    if given.strict and (warned or unanswered):
        cause = "of the warning above" if warned else f"of units with no prediction ({unanswered:,})"
        say(f"The result was written, and --strict fails the run because {cause}.")
        return _DOUBTFUL
    return 0
