"""Reading the meshes that users bring.

`formats` recognises a file's format and calls its reader. Each reader turns a `Source` into a
`Content`, which holds the points, cells and tags as the file has them. `read` checks that content
and makes a plate of it.
"""
