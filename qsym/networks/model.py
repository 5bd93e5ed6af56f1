"""What every network offers."""

from qsym.derivation import Model
from qsym.networks.layout import Layout
from qsym.wording import Message, message


class Network(Model):
    _layout: Layout

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the stations: "1", "2", … unless others were given."""
        return self._layout.names

    def _description(self) -> list[Message]:
        return [message("networks.heading", count=len(self.names))]
