"""The help of a command: its options by purpose, and an example at the end."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import click


class Command(click.Command):
    def __init__(
        self, *arguments: Any, example: str, sections: Mapping[str, Sequence[str]] | None = None, **more: Any
    ) -> None:
        """`sections` has the flags under each heading. Any others follow under Options."""
        super().__init__(*arguments, **more)
        self.example, self.sections = example, sections or {}

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        entries = {
            option.opts[0]: entry for option in self.get_params(ctx) if (entry := option.get_help_record(ctx))
        }
        for heading, flags in self.sections.items():
            with formatter.section(heading):
                formatter.write_dl([entries.pop(flag) for flag in flags])
        with formatter.section("Other options" if self.sections else "Options"):
            formatter.write_dl(list(entries.values()))

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_example(self.example, formatter)

    def get_help(self, ctx: click.Context) -> str:
        """A sign that the console lacks becomes a question mark."""
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        return super().get_help(ctx).encode(encoding, errors="replace").decode(encoding)


def write_example(example: str, formatter: click.HelpFormatter) -> None:
    with formatter.section("Example"):
        # It is not wrapped, so that it can be copied.
        formatter.write(f"  {example}\n")
