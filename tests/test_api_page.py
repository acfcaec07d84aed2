"""help() describes every part of the public names, and docs/api.md says the same."""

import dataclasses
import doctest
import inspect
from collections.abc import Iterator

import pytest

import platecheck.backend
from tools import api_page
from tools.api_page import Entry, entries, members, parameters, sections

PUBLIC = {name: getattr(package, name) for package in api_page.PACKAGES for name in package.__all__}
CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
MEMBERS = {f"{owner}.{name}": member for owner, cls in CLASSES.items() for name, member in members(cls).items()}
FUNCTIONS = {name: thing for name, thing in (PUBLIC | MEMBERS).items() if inspect.isroutine(thing)}
DOCUMENTED = {name: thing for name, thing in PUBLIC.items() if callable(thing)} | MEMBERS


def described(thing, title):
    """Return the names that have a description in this section of a docstring."""
    found = entries(sections(thing).get(title, ""))
    return [name.lstrip("*") for entry in found if entry.description for name in entry.name.split(", ")]


@pytest.mark.parametrize("name", DOCUMENTED)
def test_each_name_has_a_docstring_that_opens_with_a_sentence(name):
    assert sections(DOCUMENTED[name])[""].partition("\n")[0].endswith(".")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_parameter_and_result_is_described(name):
    function = FUNCTIONS[name]
    assert described(function, "Parameters") == [parameter.name for parameter in parameters(function)]
    has_result = inspect.signature(function).return_annotation not in (None, Iterator[None])
    assert bool(described(function, "Returns")) == has_result


@pytest.mark.parametrize("name", CLASSES)
def test_each_field_is_described(name):
    """A field that is inherited may be described by the class that it comes from."""
    cls = CLASSES[name]
    lineage = [base for base in cls.__mro__ if base in CLASSES.values()]
    fields = {field for base in lineage for field in inspect.get_annotations(base)}
    attributes = {attribute for base in lineage for attribute in described(base, "Attributes")}
    if "__init__" in vars(cls) and not dataclasses.is_dataclass(cls):
        assert described(cls, "Parameters") == [parameter.name for parameter in parameters(cls)]
    else:
        assert attributes == fields


def test_each_constant_is_described_by_its_package():
    for package in api_page.PACKAGES:
        assert described(package, "Attributes") == [name for name in package.__all__ if name not in DOCUMENTED]
    assert all(f'"{term}"' in platecheck.backend.__doc__ for term in platecheck.backend.TERMS)


@pytest.mark.parametrize("name", [name for name, thing in DOCUMENTED.items() if ">>>" in (thing.__doc__ or "")])
def test_the_examples_give_what_they_show(name):
    example = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {}, name, None, None)
    assert doctest.DocTestRunner(verbose=False).run(example).failed == 0


def test_a_docstring_is_split_into_its_entries():
    def function():
        """Do something.

        Parameters
        ----------
        *cases : str or path
            One line,
            and another.
        undescribed : int

        Returns
        -------
        bool
            The result.
        """

    found = sections(function)
    assert found[""].strip() == "Do something."
    assert entries(found["Parameters"]) == [
        Entry("*cases", "str or path", "One line, and another."),
        Entry("undescribed", "int", ""),
    ]
    assert entries(found["Returns"]) == [Entry("bool", "", "The result.")]


def test_the_page_is_current():
    assert api_page.PAGE.read_text("utf-8") == api_page.page(), "run python tools/api_page.py"
