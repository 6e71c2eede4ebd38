"""The click commands: parse, call, print. Each imports what it needs when it runs, so --help is quick."""

import gc
from typing import Any

import click

from csf_bench import __version__
from csf_bench.cli.check import check
from csf_bench.cli.compare import compare
from csf_bench.cli.diff import diff
from csf_bench.cli.doctor import doctor
from csf_bench.cli.help import write_example
from csf_bench.cli.listing import list_problems
from csf_bench.cli.report import report
from csf_bench.cli.reproduce import reproduce
from csf_bench.cli.run import run
from csf_bench.common.errors import InputError, Unavailable, describe
from csf_bench.common.threads import pin_blas_threads

INTERRUPTED = 130


class _Commands(click.Group):
    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_example("csf-bench run --problems HS6,BT2 --hessian bfgs", formatter)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except (InputError, Unavailable) as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError) else 1)
        except BrokenPipeError:
            raise
        except (OSError, MemoryError) as error:
            click.echo(f"Error: {describe(error)}", err=True)
            ctx.exit(1)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. With --out, the same command does only what is missing.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(
    cls=_Commands,
    commands=[run, reproduce, check, diff, compare, report, list_problems, doctor],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="csf-bench")
def main() -> None:
    """Run Nie's composite-step filter method and its peers on smooth constrained problems."""
    pin_blas_threads()
    # Records hold no cycles, and scanning thousands of them for garbage would take as long as reading them.
    gc.set_threshold(100_000)
