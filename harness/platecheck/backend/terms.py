"""The method's bilinear form as a value: its terms, and how they combine.

    A_h = a_pw − J − Jᵀ + factor · c,        ‖v‖²_h = a_pw(v, v) + factor · c(v, v)

The methods of `Form` take `parts`: a mapping from each term's name to its matrix in any library,
or to anything else that is linear in the term, such as its diagonal or its image of a vector.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, Literal

Place = Literal["cells", "interior", "boundary"]
"""A term is an integral over the cells, the interior edges or the boundary edges."""


@dataclass(frozen=True)
class Term:
    """A term is the integral of (trial operator of u) · (test operator of v) over one place."""

    place: Place
    test: str
    """This operator acts on v. `platecheck.fem.forms.Forms` has a method of each such name."""
    trial: str
    """This operator acts on u."""
    sign: int = 1
    """The term enters the form with this sign, which its own matrix does not have."""
    with_transpose: bool = False
    """Whether the term's transpose enters too, with the same sign."""
    is_penalty: bool = False
    """Whether the term has the weight D_E σ_E/h_E, so that a solve's factor scales it."""
    in_norm: bool = False
    """Whether the term belongs to the norm in which λ₁ is measured."""

    def coefficient(self, factor: Any = 1) -> Any:
        """Return the term's coefficient in the form, for this factor on the penalty."""
        return self.sign * factor if self.is_penalty else self.sign

    def image(self, part: Any, vectors: Any) -> Any:
        """Multiply `vectors` by the term's matrix, plus its transpose if that enters too.

        The sign and the factor are left out. `part` needs `@` and `.T`.
        """
        image = part @ vectors
        return image + part.T @ vectors if self.with_transpose else image


class Form(Mapping[str, Term]):
    """A bilinear form is a sum of terms. It maps each term's name to the term."""

    def __init__(self, terms: Mapping[str, Term]) -> None:
        self._terms = dict(terms)

    def __getitem__(self, name: str) -> Term:
        return self._terms[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._terms)

    def __len__(self) -> int:
        return len(self._terms)

    def where(self, condition: Callable[[Term], bool]) -> "Form":
        """Return the form of those terms that meet the condition."""
        return Form({name: term for name, term in self.items() if condition(term)})

    @property
    def energy(self) -> "Form":
        """a_pw: the terms of the norm other than the penalty."""
        return self.where(lambda term: term.in_norm and not term.is_penalty)

    @property
    def consistency(self) -> "Form":
        """−J − Jᵀ: the terms that enter with their transposes."""
        return self.where(lambda term: term.with_transpose)

    @property
    def penalty(self) -> "Form":
        """c: the terms that a solve's factor scales."""
        return self.where(lambda term: term.is_penalty)

    @property
    def unpenalised(self) -> "Form":
        """A_h for the factor 0: all terms but the penalty."""
        return self.where(lambda term: not term.is_penalty)

    def total(self, parts: Mapping[str, Any]) -> Any:
        """Add up the terms' parts, without signs, transposes or factor."""
        return _sum(parts[name] for name in self)

    def matrix(self, parts: Mapping[str, Any], factor: Any = 1) -> Any:
        """Combine the parts into the whole form, with signs, transposes and the penalty's factor.

        A NumPy vector is its own `.T`, so diagonals combine into the form's diagonal.
        """
        summands = []
        for name, term in self.items():
            part = _scaled(term.coefficient(factor), parts[name])
            summands.append(part + part.T if term.with_transpose else part)
        return _sum(summands)

    def norm(self, parts: Mapping[str, Any], factor: Any = 1) -> Any:
        """Combine the parts into the norm, a_pw + factor · c."""
        return self.where(lambda term: term.in_norm).matrix(parts, factor)

    def apply(self, parts: Mapping[str, Any], vectors: Any, factor: Any = 1) -> Any:
        """Multiply `vectors` by the whole form, without forming its matrix.

        `vectors` is (dof,) or (dof, column), and `factor` may have one entry for each column.
        """
        return _sum(
            _scaled(term.coefficient(factor), term.image(parts[name], vectors))
            for name, term in self.items()
        )


def _sum(summands: Iterable[Any]) -> Any:
    """Add without starting from 0, which not every library can add to a matrix."""
    return reduce(operator.add, summands)


def _scaled(coefficient: Any, part: Any) -> Any:
    """Multiply, but spare a large matrix the copy if the coefficient is 1."""
    return part if isinstance(coefficient, int) and coefficient == 1 else coefficient * part


FORM = Form(
    {
        "cell": Term("cells", "energy_factor", "energy_factor", in_norm=True),
        "consistency_interior": Term("interior", "jump", "mean", sign=-1, with_transpose=True),
        "consistency_boundary": Term("boundary", "jump", "mean", sign=-1, with_transpose=True),
        "penalty_interior": Term("interior", "jump", "jump", is_penalty=True, in_norm=True),
        "penalty_boundary": Term("boundary", "jump", "jump", is_penalty=True, in_norm=True),
    }
)
"""A_h has a_pw = ∫ M(u) : D²v, J = ∫ ⟨M_nn(u)⟩ [∂ₙv] and c = ∫ D_E σ_E/h_E [∂ₙu] [∂ₙv]."""
TERMS = tuple(FORM)
"""These are the names of the matrices that a backend hands over."""

LOWER_ORDER_FORM = Form(
    {
        "foundation": Term("cells", "foundation_factor", "foundation_factor"),
        "tension": Term("cells", "gradient", "tensile_force"),
    }
)
"""∫ c u v and ∫ ∇v · N ∇u join A_h where a plate has them. They stay out of λ₁ and its norm."""

MODAL_FORM = Form(
    {
        "mass": Term("cells", "mass_factor", "mass_factor"),
        "geometric": Term("cells", "gradient", "membrane_force"),
    }
)
"""∫ m u v and ∫ ∇v · N ∇u are the right-hand sides for vibration and for buckling."""
MODAL_TERMS = tuple(MODAL_FORM)
