"""`csf-plus STUB -AMPL`: our solver for AMPL, Pyomo and JuMP."""
