"""Name to Problem: bundled and user files, pycutest, S2MPJ, reformulations."""
