"""What every layer may use. It imports no other part of the package."""
