"""What the loops share: points, acceptance, restoration, Hessian models, saddles and stopping tests."""
