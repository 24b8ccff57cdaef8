"""Searches of the unit cube, which `cmaes`, `lshade` and `auto` are built from."""
