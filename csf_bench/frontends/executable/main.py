"""The command line. It imports the solver only when there is a model, so that -v answers at once."""

import os
import sys
from pathlib import Path

from csf_bench.common.errors import InputError, Unavailable
from csf_bench.common.extras import require_extra
from csf_bench.common.threads import pin_blas_threads
from csf_bench.frontends.executable import NAME

USAGE = """usage: csf-plus STUB[.nl] [-AMPL] [NAME=VALUE ...]

  -AMPL, -s  write the answer to STUB.sol
  -=         list the options, which may also be given in $csf_plus_options
  -v         show the version"""
CTRL_C_STATUS = 130


def main(arguments: list[str] | None = None) -> int:
    """A model that is not solved is a result, with the status 0."""
    pin_blas_threads()
    try:
        return _carry_out(sys.argv[1:] if arguments is None else arguments)
    except (InputError, Unavailable) as error:
        print(f"{NAME}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return CTRL_C_STATUS
    except BrokenPipeError:
        # The reader of the log has gone, as `head` does. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def _carry_out(arguments: list[str]) -> int:
    flags = {word for word in arguments if word.startswith("-") and not word[1:2].isdigit()}
    words = [word for word in arguments if word not in flags]
    if flags & {"-v", "--version"}:
        # Pyomo looks for three fields.
        print(f"{NAME} (csf-bench)")
    elif flags & {"-h", "-?", "--help"}:
        print(USAGE)
    elif "-=" in flags:
        from csf_bench.frontends.executable.request import described

        print(described())
    elif (unknown := flags - {"-AMPL", "-s"}) or not words:
        raise InputError(f"{f'unknown flag {min(unknown)}' if unknown else 'no model was named'}\n{USAGE}")
    else:
        _solve(words[0], words[1:], writes_sol=bool(flags))
    return 0


def _solve(stub: str, words: list[str], writes_sol: bool) -> None:
    require_extra("nl", "reading .nl files")
    from csf_bench.frontends.executable.request import read_request
    from csf_bench.frontends.executable.solving import solve_file

    request = read_request(words)
    prints = request.output.print_level > 0
    for notice in request.notices:
        print(notice, file=sys.stdout if prints else sys.stderr)
    path = Path(stub if stub.lower().endswith(".nl") else f"{stub}.nl")
    message = solve_file(path, request, [sys.stdout] * prints, writes_sol or request.output.wantsol % 2 == 1)
    if not (prints or writes_sol):
        print(message.encode("ascii", "backslashreplace").decode())
