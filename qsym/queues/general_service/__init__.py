"""Queues with Poisson arrivals that are not birth-death processes: M/G/1 and its variants."""

from qsym.queues.general_service.model import SingleServerQueue
from qsym.queues.model import Queue
from qsym.queues.specification import Specification


def build(specification: Specification) -> Queue:
    return SingleServerQueue(specification)
