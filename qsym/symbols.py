"""The symbols in which results are written.

``lam`` is the arrival rate, ``mu`` the service rate, ``alpha`` the rate at which a waiting
customer gives up, ``theta`` the retrial rate, ``rho`` the load and ``sigma`` the standard
deviation of a general service time. ``c`` counts servers, ``K`` places and ``N`` sources.
``n`` is a state, ``t`` a time, and ``z`` and ``s`` are the variables of the transforms.
"""

from qsym.algebra.symbols import K, N, alpha, c, lam, mu, n, rho, s, sigma, t, theta, z

__all__ = ["K", "N", "alpha", "c", "lam", "mu", "n", "rho", "s", "sigma", "t", "theta", "z"]
