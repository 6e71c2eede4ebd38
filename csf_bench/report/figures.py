"""The look of every figure, and files that depend on the data alone."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from csf_bench.report.table import one_line

# Okabe and Ito's palette, which the colour-blind can tell apart, less its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9")
FORMS = ("pdf", "svg", "png")

_STYLE: Any = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "svg.hashsalt": "csf-bench",
    # Text stays text, which keeps the page small.
    "svg.fonttype": "none",
    # Publishers reject Type 3 fonts.
    "pdf.fonttype": 42,
}
_NO_DATES: dict[str, dict[str, Any]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None, "Format": None, "Type": None},
    "png": {"Software": None},
}


@contextmanager
def house_style() -> Iterator[None]:
    """Whatever the user's matplotlibrc says.

    A glyph that the font lacks is drawn as a box, without a warning.
    """
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        yield


def literal(text: str) -> str:
    """Text that matplotlib will not read as mathematics."""
    return one_line(text).replace("$", r"\$")


def figure_bytes(figure: Figure, form: str) -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format=form, dpi=150, metadata=_NO_DATES[form])
    return output.getvalue()
