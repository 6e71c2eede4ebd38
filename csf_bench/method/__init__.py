"""The mathematics: filter, radius, restoration, steps, Hessian models and the two main loops."""
