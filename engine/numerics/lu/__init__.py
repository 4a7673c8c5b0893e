"""Sparse LU factorisations of I − ρW."""
