"""Erlang's formulas to twelve digits for any number of servers, on arrays.

With few servers the usual recursion is quickest. With many, the loss probability B comes from

    1/B = ∫ exp(−u)·(1 + u/a)^c du,  u from 0 to ∞,

whose integrand is one smooth hump, so that the cost does not depend on c. The states above c
form a geometric tail, summed in a way that is stable at and around load 1.
"""

from typing import Any

import numpy as np

_RECURSION_UP_TO = 150
_NEGLIGIBLE_EXPONENT = 36.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(26)


def erlang_loss(servers: Any, offered: Any) -> tuple[Any, Any]:
    """Erlang's B, and 1 − B without cancellation.

    >>> round(float(erlang_loss(13, 6.0)[0]), 5)
    0.00522
    """
    c, a = np.broadcast_arrays(np.asarray(servers, dtype=float), np.asarray(offered, dtype=float))
    fewer, few = np.empty(c.shape), c <= _RECURSION_UP_TO
    fewer[few] = _by_recursion(c[few] - 1, a[few])
    fewer[~few] = _by_quadrature(c[~few] - 1, a[~few])
    return a * fewer / (c + a * fewer), c / (c + a * fewer)


def _by_recursion(c: Any, a: Any) -> Any:
    loss = np.ones(c.shape)
    for k in range(1, int(c.max(initial=0)) + 1):
        lost = a * loss
        np.divide(lost, k + lost, out=loss, where=k <= c)
    return loss


def _by_quadrature(c: Any, a: Any) -> Any:
    peak = np.maximum(a, c)

    def exponent(v: Any) -> Any:
        return c * np.log1p(v / peak) - v

    slope, bend = 1 - c / peak, c / peak**2
    right = 2 * _NEGLIGIBLE_EXPONENT / (slope + np.sqrt(slope**2 + 2 * bend * _NEGLIGIBLE_EXPONENT))
    left = np.minimum(peak - a, right)
    for _ in range(2):
        right += (exponent(right) + _NEGLIGIBLE_EXPONENT) / (1 - c / (peak + right))
    area = np.zeros(c.shape)
    for node, weight in zip((_NODES + 1) / 2, _WEIGHTS / 2, strict=True):
        area += weight * (
            right * np.exp(exponent(node * right)) + left * np.exp(exponent(-node * left))
        )
    return np.exp(-np.where(a < c, _deviance(c, a), 0)) / area


def _deviance(c: Any, a: Any) -> Any:
    """c·ln(c/a) + a − c, by a series where its terms would cancel."""
    v = (c - a) / (c + a)
    series = np.polynomial.polynomial.polyval(v**2, 1 / np.arange(3, 31, 2))
    return np.where(
        np.abs(v) < 0.25, (c - a) * v + 2 * c * v**3 * series, c * np.log(c / a) + a - c
    )


def erlang_measures(arrival: Any, service: Any, servers: Any, capacity: Any) -> dict[str, Any]:
    """``p_wait``, ``p_block``, ``Lq`` and ``admitted`` (a rate) of M/M/c/K; K may be infinite."""
    offered = arrival / service
    at_c, below_c = erlang_loss(servers, offered)
    excess = np.maximum((offered - servers) / servers, -0.5)
    log_load = np.where(excess > -0.5, np.log1p(excess), np.log(offered / servers))
    decay, overloaded, room = np.abs(log_load), log_load > 0, capacity - servers
    with np.errstate(all="ignore"):
        # Above load 1 the tail is weighed from its far end, where it is largest.
        far = np.where(room > 0, np.exp(-decay * room), 1.0)
        below = below_c * np.where(overloaded, far, 1)
        full = at_c * np.where(overloaded, 1, far)
        queueing = at_c * _geometric_sum(decay, room) * np.where(overloaded, np.exp(-decay), 1)
        distance = _geometric_mean(decay, room + 1)
        waiting = np.where(room > 0, np.where(overloaded, room - distance, distance), 0)
    total = below + queueing + full
    return {
        "p_wait": (queueing + full) / total,
        "p_block": full / total,
        "Lq": waiting * (queueing + full) / total,
        "admitted": arrival * (below + queueing) / total,
    }


def _geometric_sum(decay: Any, count: Any) -> Any:
    return np.where(decay == 0, count, np.expm1(-decay * count) / np.expm1(-decay))


def _geometric_mean(decay: Any, count: Any) -> Any:
    """The mean of j < count, weighted by exp(−j·decay)."""
    edge = np.where(np.isinf(count), 0, count / np.expm1(decay * count))
    near_one = _without_pole(decay) - count * _without_pole(decay * count)
    return np.where(decay * count < 0.2, near_one, 1 / np.expm1(decay) - edge)


def _without_pole(y: Any) -> Any:
    """1/(eʸ − 1) − 1/y for small y, by its Bernoulli series."""
    odd = [1 / 12, -1 / 720, 1 / 30240, -1 / 1209600, 1 / 47900160]
    return y * np.polynomial.polynomial.polyval(y**2, odd) - 1 / 2
