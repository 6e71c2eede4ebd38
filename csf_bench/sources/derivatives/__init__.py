"""Exact derivatives of a user's functions, from CasADi or from JAX."""
