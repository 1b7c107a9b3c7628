"""The steps of `prepare`, carried out on a source.

`table` holds the rows while they are worked on, in memory or in their engine. `steps` changes them,
with `choosing` for conditions and `deriving` for arithmetic. `prepared` is what a user is given.
"""
