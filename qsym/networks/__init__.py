"""Networks of queues: open, closed and multiclass, and their fluid limits."""

from qsym.networks.closed.model import ClosedNetwork
from qsym.networks.fluid.limit import fluid_limit
from qsym.networks.jackson.model import JacksonNetwork
from qsym.networks.multiclass.model import MulticlassNetwork

__all__ = ["ClosedNetwork", "JacksonNetwork", "MulticlassNetwork", "fluid_limit"]
