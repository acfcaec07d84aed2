"""The Jinja templates of the reports, in which every value is escaped."""

import jinja2

template = jinja2.Environment(
    loader=jinja2.PackageLoader("platecheck_reports"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
    auto_reload=False,
).get_template
"""Load a template by its name in the folder templates/."""
