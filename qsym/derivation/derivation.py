"""A derivation: its steps, the conditions under which they hold, and its result."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qsym.derivation.equation import Equation
from qsym.derivation.pages import written
from qsym.derivation.step import Step
from qsym.derivation.verification import Verification, verify
from qsym.derivation.witness import Witness
from qsym.notation.quantities import Unit
from qsym.wording import Message


@dataclass(frozen=True, repr=False, eq=False)
class Derivation:
    """What ``derive`` returns. It renders itself in Jupyter and in a terminal.

    ``result`` is written in the model's own parameters, and holds under ``conditions``.
    ``formula`` is the same before any data are put in, written with ``abbreviations``.

    >>> import qsym
    >>> d = qsym.queue("M/M/1").derive("L")
    >>> d.result, d.conditions
    (lambda/(-lambda + mu), (lambda < mu,))
    >>> d.formula, dict(d.abbreviations)
    (rho/(1 - rho), {rho: lambda/mu})
    >>> bool(d.verify())
    True
    """

    title: Message
    steps: tuple[Step, ...]
    conditions: tuple[Any, ...]
    result: Any
    formula: Any
    abbreviations: Mapping[Any, Any]
    lang: str

    # What follows serves rendering and checking, and is not part of the public interface.
    verdict: Message | None
    conclusion: tuple[Equation, ...]
    claims: Callable[[Any], tuple[Equation, ...]]
    hypotheses: tuple[Any, ...]
    data: Mapping[Any, Any]
    unit: Unit | None
    witness: Witness
    origin: Any = None  # the queue and the question that it answers

    def verify(self) -> Verification:
        """Check each step and the result against a numeric solution of the model."""
        return verify(self)

    def to_text(
        self,
        lang: str | None = None,
        *,
        detail: str = "full",
        notation: Mapping[Any, str] | None = None,
    ) -> str:
        """Unicode text for a terminal.

        ``detail`` is ``"full"``, ``"brief"`` (each equation's ends only) or ``"result"``.
        ``notation`` maps our letters to yours.

        >>> import qsym
        >>> mean = qsym.queue("M/M/1").derive("L")
        >>> print(mean.to_text(detail="result", notation={"L": "E[N]"}))
        M/M/1: mean number in the system
        ────────────────────────────────
        <BLANKLINE>
        Result, for λ < μ
                E[N] = ρ/(1 − ρ) = λ/(μ − λ)
                where ρ = λ/μ
        """
        return written(self, "text", lang, detail, notation)

    def to_markdown(
        self,
        lang: str | None = None,
        *,
        detail: str = "full",
        notation: Mapping[Any, str] | None = None,
    ) -> str:
        """Markdown, with its mathematics between dollars."""
        return written(self, "markdown", lang, detail, notation)

    def to_latex(
        self,
        lang: str | None = None,
        *,
        detail: str = "full",
        notation: Mapping[Any, str] | None = None,
    ) -> str:
        """A LaTeX fragment, for a document that loads amsmath and amssymb.

        ``qsym.Report`` makes whole documents, in LaTeX and other formats.
        """
        return written(self, "latex", lang, detail, notation)

    def __repr__(self) -> str:
        return self.to_text()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()
