"""Taking a plate from a user's own code, for `platecheck examine`.

All of this runs beside that code's library, and so needs nothing but NumPy. There are two ways in:
`script_worker` runs a whole script under a `Watch`, and `own_forms` takes the forms that a user
passes to `platecheck.examine`. Either ends with a `Captured`.
"""
