"""Selections, crossovers, mutations and survivals: the parts of a GA."""
