"""Empty the caches of the algebra, so that a timing owes nothing to the one before."""

import sys

import sympy as sp


def forget():
    sp.core.cache.clear_cache()
    for name, module in list(sys.modules.items()):
        if name.startswith("qsym.algebra."):
            for member in vars(module).values():
                if hasattr(member, "cache_clear") and member.__module__ == name:
                    member.cache_clear()
