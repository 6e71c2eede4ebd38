"""A Pyomo model, by way of the .nl text that Pyomo writes for it."""

from dataclasses import dataclass, replace
from io import StringIO
from pathlib import Path
from typing import Any

import numpy as np

from csf_bench.common.errors import Unsupported
from csf_bench.common.extras import missing_extra
from csf_bench.common.words import plain_line
from csf_bench.sources import nl
from csf_bench.sources.ampl.nl_file import parse_nl_file
from csf_bench.sources.ampl.nl_problem import model_of
from csf_bench.sources.reformulate import reordered
from csf_bench.sources.spec import Model


def is_model(value: object) -> bool:
    return hasattr(type(value), "component_data_objects")


@dataclass(frozen=True)
class WrittenModel:
    """It is plain text and numbers, so any worker can have it, and later changes to the model do not show."""

    text: str
    # In the order of the text. The objectives follow the constraints.
    variables: list[str]
    rows: list[str]
    # For each variable and constraint as they were declared, its place in the text.
    variable_places: list[int]
    constraint_places: list[int]

    def load(self, label: str) -> Model:
        if remedy := missing_extra("nl"):
            raise Unsupported(f"Pyomo's models need the .nl reader. {remedy}")
        read = model_of(parse_nl_file(self.text.encode(), Path(label)), self.variables, self.rows)
        model = nl.as_model(read, label)
        columns, rows = (
            np.array(one, dtype=np.intp) for one in (self.variable_places, self.constraint_places)
        )
        names = replace(
            model.names,
            variables=[self.variables[place] for place in columns],
            constraints=[self.rows[place] for place in rows],
        )
        return replace(
            model, problem=reordered(model.problem, rows, columns), names=names, nl_columns=columns
        )


def snapshot(model: Any) -> WrittenModel:
    from pyomo.core import Constraint, Var
    from pyomo.repn.plugins.nl_writer import NLWriter

    if not getattr(model, "is_constructed", lambda: True)():
        raise Unsupported("it is an abstract model; give the result of its create_instance()")
    text = StringIO()
    try:
        written = NLWriter().write(
            model, text, scale_model=False, linear_presolve=False, skip_trivial_constraints=False
        )
    except Exception as error:
        raise Unsupported(f"Pyomo cannot write it as a smooth model: {plain_line(str(error), 400)}") from None

    def places(kind: type, entries: list[Any]) -> list[int]:
        ranks = {id(one): rank for rank, one in enumerate(model.component_data_objects(kind))}
        return sorted(range(len(entries)), key=lambda place: ranks.get(id(entries[place]), len(ranks)))

    return WrittenModel(
        text.getvalue(),
        [plain_line(one.name, 200) for one in written.variables],
        [plain_line(one.name, 200) for one in (*written.constraints, *written.objectives)],
        places(Var, written.variables),
        places(Constraint, written.constraints),
    )
