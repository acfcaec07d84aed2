"""The language of formulas, from a user's text to a `Program` that backends translate.

`tokens` splits the text, and `parse` builds its operations in a `graph`. There `derivatives`
differentiates them, and `graph.program_of` writes them out as steps. No text is ever run as code.
"""
