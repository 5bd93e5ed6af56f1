"""Steps and derivations: how they are written, checked and displayed."""

from qsym.derivation.application import Data
from qsym.derivation.board import Board
from qsym.derivation.derivation import Derivation
from qsym.derivation.equation import equation
from qsym.derivation.lines import worded
from qsym.derivation.model import Model
from qsym.derivation.names import Label, named
from qsym.derivation.witness import Witness

__all__ = [
    "Board",
    "Data",
    "Derivation",
    "Label",
    "Model",
    "Witness",
    "equation",
    "named",
    "worded",
]
