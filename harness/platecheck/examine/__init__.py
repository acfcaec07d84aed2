"""Finding out what method another code implements, and whether it is sound."""
