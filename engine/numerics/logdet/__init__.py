"""The log-determinant ln|I − ρW|, and the ρ that maximises a likelihood that holds it."""
