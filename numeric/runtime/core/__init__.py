"""Numerical methods that know no model: special functions, quadrature, broadcasting, warnings."""
