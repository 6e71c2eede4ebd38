"""The names by which a solver's code could read an option, which `**options` hides."""

import ast
from collections.abc import Iterable
from contextlib import suppress

from csf_bench.sources.usercode.source import syntax_tree


def option_names(sources: Iterable[str], function: str) -> frozenset[str]:
    """Its parameters, and any text; other parameters and fields too, if options are passed on."""
    direct, indirect, passes_on, is_defined = set(), set(), False, False
    for source in sources:
        with suppress(SyntaxError, ValueError):
            for node in ast.walk(syntax_tree(source)):
                match node:
                    case ast.Constant(str(name)):
                        direct.add(name)
                    case ast.FunctionDef(name, arguments) if name == function:
                        is_defined = True
                        direct |= {one.arg for one in (*arguments.args, *arguments.kwonlyargs)}
                    case ast.keyword(None) | ast.Attribute(attr="__dict__") | ast.Name("setattr" | "vars"):
                        passes_on = True
                    case ast.Attribute(attr=name) | ast.arg(name) | ast.keyword(str(name)):
                        indirect.add(name)
                    case ast.AnnAssign(target=ast.Name(name)):
                        indirect.add(name)
    names = direct | indirect if passes_on or not is_defined else direct
    return frozenset(filter(str.isidentifier, names))


def passes_options_out_of_sight(source: str) -> bool:
    """Whether it passes `**options` on, and has an import that runs only during a solve."""
    nodes = list(ast.walk(syntax_tree(source)))
    is_late = any(isinstance(node, ast.Import | ast.ImportFrom) and node.col_offset for node in nodes)
    return is_late and any(isinstance(node, ast.keyword) and node.arg is None for node in nodes)
