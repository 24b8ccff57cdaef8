"""Users' formulas, from text to values, without `eval` and without compiling for each job.

`syntax` turns text into postfix items, `checker` turns those into a `graph` of operations,
`program` lays a graph out as instructions, and `interpreter` runs them on many candidates at once.
`stages` holds the few operations that need a whole vector. Everything up to `program` works
without numba. `projection` and `rules` move candidates onto equalities and rules.
"""
