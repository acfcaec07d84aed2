"""A Jupyter notebook as plain Python, with one text for each cell of code.

Magics and shell lines are replaced by statements that do nothing, so each line keeps its number.
Only the magics that time or silence Python code leave that code to be run.
"""

import json
import re
import textwrap

COMMENT_OR_STRING = re.compile(
    r"""#.*|("{3}|'{3})(?s:\\.|[^\\])*?\1|(?!"{3}|'{3})(["'])(?:\\(?s:.)|[^\\\n])*?\2"""
)
_WRAPPING_MAGICS = ("time", "timeit", "capture", "prun", "memit")
_CELL_MAGIC = re.compile(r"(?:\s*#.*\n)*\s*%%(\w*).*")
_ESCAPE = re.compile(
    r"(?P<indent>\s*)(?P<target>[\w.]+(?:\s*,\s*[\w.]+)*\s*=\s*)?(?P<command>[%!](?!=).*)"
)
_WRAPPED_CODE = re.compile(
    rf"%(?:{'|'.join(_WRAPPING_MAGICS)})\s+(?:-[nrpls]\s*\w+\s+|-\w\s+)*(.+)"
)
_BARE_COMMAND = re.compile(r"(\s*)(?:\?.*|[\w.*]+\?\??\s*|(?:pip|conda|mamba) +install .*)")
"""A request for help, or an installer, which IPython takes without a sign in front."""


def is_notebook(name: str) -> bool:
    """Tell a notebook by the name of its file."""
    return name.lower().endswith(".ipynb")


def code_cells(content: bytes) -> list[str]:
    """Return the Python of each cell of code. Raise `ValueError` if this is no such notebook."""
    try:
        notebook = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"a notebook is JSON, and this is not: {error}") from None
    try:
        if notebook["nbformat"] != 4:
            raise ValueError(
                f"it has nbformat {notebook['nbformat']}, not 4. Open it in Jupyter and save it"
            )
        language = notebook.get("metadata", {}).get("kernelspec", {}).get("language", "python")
        if not language.lower().startswith("python"):
            raise ValueError(f"its language is {language}, not Python")
        sources = [
            "".join(cell["source"]) for cell in notebook["cells"] if cell["cell_type"] == "code"
        ]
    except (KeyError, TypeError, AttributeError):
        raise ValueError("it does not have a notebook's `nbformat` and `cells`") from None
    return [_python_of(source) for source in sources]


def _python_of(cell: str) -> str:
    magic = _CELL_MAGIC.match(cell)
    if magic and magic[1] not in _WRAPPING_MAGICS:  # the body is in another language, or a file
        return ""
    if magic:
        return "\n" * magic[0].count("\n") + _python_of(cell[magic.end() :])
    lines = []
    statement = ""  # the lines so far of a statement that is not yet complete
    is_in_command = False
    for line in textwrap.dedent(cell).split("\n"):
        python = "" if is_in_command else line if statement else _without_escape(line)
        is_in_command = line.endswith("\\") and not python.endswith("\\")
        statement = f"{statement}{python}\n" if _goes_on(statement + python) else ""
        lines.append(python)
    return "\n".join(lines)


def _without_escape(line: str) -> str:
    """Translate the first line of a statement."""
    bare = _BARE_COMMAND.fullmatch(line)
    if bare:
        return f"{bare[1]}pass"
    escape = _ESCAPE.fullmatch(line)
    if not escape:
        return line
    wrapped = _WRAPPED_CODE.fullmatch(escape["command"])
    target = escape["target"] or ""
    nothing = "[]" if target else "pass"
    return escape["indent"] + target + (_without_escape(wrapped[1]) if wrapped else nothing)


def _goes_on(statement: str) -> bool:
    """Tell whether a statement has an open bracket or string, or ends with a backslash."""
    code = COMMENT_OR_STRING.sub("", statement)
    depth = sum(map(code.count, "([{")) - sum(map(code.count, ")]}"))
    return depth > 0 or code.endswith("\\") or '"' in code or "'" in code
