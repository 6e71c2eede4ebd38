"""The linear algebra of the method, dense or sparse behind one seam."""
