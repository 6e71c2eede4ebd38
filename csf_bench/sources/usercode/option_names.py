"""The names by which a solver's code could read an option, which `**options` hides."""

import ast
import inspect
import textwrap
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any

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


def only_options_read(function: Callable[..., Any]) -> frozenset[str] | None:
    """Every name that it reads from its `**options`; None if it does anything else with them."""
    try:
        source = textwrap.dedent(inspect.getsource(function))
        (definition,) = syntax_tree(source).body
    except (OSError, TypeError, SyntaxError, ValueError):
        return None
    if not isinstance(definition, ast.FunctionDef) or definition.decorator_list or not definition.args.kwarg:
        return None
    options, names, uses = definition.args.kwarg.arg, [], 0
    for node in ast.walk(definition):
        match node:
            case ast.Name(name):
                uses += name in (options, "locals", "vars")
            case (
                ast.Subscript(ast.Name(name), ast.Constant(str(key)))
                | ast.Call(ast.Attribute(ast.Name(name), "get" | "pop"), [ast.Constant(str(key)), *_])
                | ast.Compare(ast.Constant(str(key)), [ast.In() | ast.NotIn()], [ast.Name(name)])
            ) if name == options:
                names.append(key)
    return frozenset(names) if len(names) == uses else None
