"""Time a task with the algebra's caches emptied, so that it owes nothing to the one before."""

import sys
import time

import sympy as sp


def timed(function, *arguments):
    """Processor seconds, and the result."""
    sp.core.cache.clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith("qsym.algebra."):
            for member in vars(module).values():
                if hasattr(member, "cache_clear") and member.__module__ == name:
                    member.cache_clear()
    start = time.process_time()
    value = function(*arguments)
    return time.process_time() - start, value
