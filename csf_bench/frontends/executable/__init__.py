"""`csf-plus STUB -AMPL`: our solver for AMPL, Pyomo and JuMP."""

from csf_bench import __version__

NAME = f"csf-plus {__version__}"
