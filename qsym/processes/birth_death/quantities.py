"""The quantities of a birth-death process, and their values from a numeric solution."""

from typing import TYPE_CHECKING, Any

from qsym.derivation import named

if TYPE_CHECKING:
    from qsym.numeric.tridiagonal import Tridiagonal

birth, death = named("lambda_#"), named("mu_#")
pi, pi_0 = named("pi_#"), named("pi_0", positive=True)
p, p_slope = named("p_#(#)"), named("p'_#(#)")
G, G_slope = named("G(#)"), named("G'(#)")
L, variance, moment = named("L", positive=True), named("Var(X)"), named("E[X^#]")
admitted, W = named("lambda_e", positive=True), named("W", positive=True)
Q = named("Q")
stable, summable = named("stable"), named("S_1 < ∞")
recurrent, explosive = named("S_2 = ∞"), named("S_3 < ∞")


KINDS = {
    kind: named(kind) for kind in ("positive recurrent", "null recurrent", "transient", "explosive")
}
weight = named("w_#")


def testify(chain: "Tridiagonal") -> dict[Any, Any]:
    def kind() -> str:
        if chain.is_recurrent():
            return "positive recurrent" if chain.is_summable() else "null recurrent"
        return "explosive" if chain.is_explosive() else "transient"

    return {name: lambda words=words: kind() == words for words, name in KINDS.items()} | {
        birth: chain.birth,
        death: chain.death,
        pi: chain.probability,
        pi_0: lambda: chain.probability(0),
        p: chain.transient,
        p_slope: lambda n, t: chain.transient(n, t, derivative=1),
        G: lambda z: chain.mean(lambda n: z**n),
        G_slope: lambda z: chain.mean(lambda n: n * z ** (n - 1)),
        L: lambda: chain.mean(lambda n: n),
        moment: lambda k: chain.mean(lambda n: n**k),
        variance: lambda: chain.mean(lambda n: n**2) - chain.mean(lambda n: n) ** 2,
        admitted: lambda: chain.mean(lambda n: chain.ladder.births),
        W: lambda: chain.mean(lambda n: n) / chain.mean(lambda n: chain.ladder.births),
        summable: chain.is_summable,
        recurrent: chain.is_recurrent,
        explosive: chain.is_explosive,
        stable: lambda: chain.is_summable() and chain.is_recurrent(),
    }
