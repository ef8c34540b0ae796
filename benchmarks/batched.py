"""The fastest batched NumPy and JAX that we could write, for the pair and for the gradient step.

They get favours. They check neither inputs nor residuals, their step has no feedforward and no
cost, they are told how many doublings to take, and JAX finds its inputs on the device. Each comes
in several layouts and chunk sizes, of which the fastest counts.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np

jax.config.update("jax_enable_x64", True)
Peers = Iterator[tuple[str, Callable[[], object]]]


def doublings(F: np.ndarray) -> int:
    """How many bring the series of every matrix to full precision."""
    count = 0
    while np.sum(F**2, axis=(1, 2)).max() > 1e-16:
        F, count = F @ F, count + 1
    return count


def _numpy_pair(F: np.ndarray, P: np.ndarray, Sigma: np.ndarray, count: int) -> None:
    """In place, and with the transpose copied, since BLAS is faster on plain operands."""
    G, (transposed, half, term) = F.copy(), np.empty((3, *F.shape))
    for left in range(count - 1, -1, -1):
        transposed[:] = G.mT
        P += np.matmul(transposed, np.matmul(P, G, out=half), out=term)
        Sigma += np.matmul(G, np.matmul(Sigma, transposed, out=half), out=term)
        if left:
            G, half = np.matmul(G, G, out=half), G


def _numpy_pairs(F, Q, W, count: int, chunk: int) -> np.ndarray:
    found = np.empty((2, *F.shape))
    for first in range(0, len(F), chunk):
        P, Sigma = found[:, first : first + chunk]
        P[:], Sigma[:] = Q, W
        _numpy_pair(F[first : first + chunk], P, Sigma, count)
    return found


def _numpy_steps(A, B, Q, R, W, count: int, eta: float, steps: int, chunk: int) -> np.ndarray:
    gains = np.zeros(B.mT.shape)
    for first in range(0, len(A), chunk):
        a, b, K = (X[first : first + chunk] for X in (A, B, gains))
        for _ in range(steps):
            F, RK = a + b @ K, R @ K
            P, Sigma = Q + K.mT @ RK, np.broadcast_to(W, F.shape).copy()
            _numpy_pair(F, P, Sigma, count)
            K -= 2 * eta * (RK + b.mT @ P @ F) @ Sigma
    return gains


@dataclass(frozen=True)
class _Layout:
    """With the systems last and the products unrolled, XLA vectorises across systems."""

    last: bool
    chunk: int

    def times(self, X, Y):
        if not self.last:
            return X @ Y
        terms = [X[:, k, None] * Y[None, k] for k in range(len(Y))]
        return sum(terms[1:], terms[0])

    def turned(self, X):
        return X.swapaxes(0, 1) if self.last else X.mT

    def common(self, X):
        return X[..., None] if self.last else X[None]

    def mapped(self, function, *stacks):
        def one(parts):
            found = function(*(jnp.moveaxis(X, 0, -1) if self.last else X for X in parts))
            return jax.tree.map(lambda X: jnp.moveaxis(X, -1, 0) if self.last else X, found)

        found = jax.lax.map(one, [X.reshape(-1, self.chunk, *X.shape[1:]) for X in stacks])
        return jax.tree.map(lambda X: X.reshape(-1, *X.shape[2:]), found)

    def pair(self, F, P, Sigma, count):
        def double(_, state):
            G, P, Sigma = state
            P += self.times(self.turned(G), self.times(P, G))
            return self.times(G, G), P, Sigma + self.times(self.times(G, Sigma), self.turned(G))

        start = F, jnp.broadcast_to(P, F.shape), jnp.broadcast_to(Sigma, F.shape)
        return double(0, jax.lax.fori_loop(1, count, double, start))[
            1:
        ]  # the last square is dropped


def _jax_pairs(layout: _Layout, count: int, F, Q, W):
    return layout.mapped(lambda G: layout.pair(G, layout.common(Q), layout.common(W), count), F)


def _jax_steps(layout: _Layout, count: int, eta: float, steps: int, A, B, Q, R, W):
    times, turned, common = layout.times, layout.turned, layout.common

    def descend(A, B):
        def step(_, K):
            F, RK = A + times(B, K), times(common(R), K)
            P, Sigma = layout.pair(F, common(Q) + times(turned(K), RK), common(W), count)
            return K - 2 * eta * times(RK + times(times(turned(B), P), F), Sigma)

        return jax.lax.fori_loop(0, steps, step, jnp.zeros_like(turned(B)))

    return layout.mapped(descend, A, B)


def _chunks(n: int, systems: int) -> list[int]:
    """All, one, and a power of two that fits the cache. `systems` is a power of two."""
    cached = 2 ** int(np.log2(max(8192 / n**2, 1)))
    return sorted({systems, min(systems, cached), 1 if n >= 16 else systems})


def _peers(numpy: Callable, compiled: Callable, stack: np.ndarray, *arrays) -> Peers:
    (systems, n, _), device = stack.shape, jax.device_put((stack, *arrays))
    layouts = [_Layout(False, chunk) for chunk in _chunks(n, systems)]
    layouts += [_Layout(True, chunk) for chunk in (16, 64) if n <= 24 and chunk <= systems]
    for chunk in _chunks(n, systems):
        yield f"NumPy, chunks of {chunk}", partial(numpy, stack, *arrays, chunk=chunk)
    for layout in layouts:
        function = jax.jit(partial(compiled, layout))
        kind = f"JAX, {'lanes' if layout.last else 'chunks'} of {layout.chunk}"
        yield kind, lambda function=function: jax.block_until_ready(function(*device))


def pairs(F: np.ndarray, Q: np.ndarray, W: np.ndarray) -> Peers:
    count = doublings(F)
    numpy = partial(_numpy_pairs, count=count)
    return _peers(numpy, lambda layout, *arrays: _jax_pairs(layout, count, *arrays), F, Q, W)


def gradient_steps(A, B, Q, R, W, eta: float, steps: int, last: np.ndarray) -> Peers:
    """`last` has the gains at which the runs end, for the number of doublings."""
    count = max(doublings(A), doublings(A + B @ last))
    numpy = partial(_numpy_steps, count=count, eta=eta, steps=steps)

    def compiled(layout, *arrays):
        return _jax_steps(layout, count, eta, steps, *arrays)

    return _peers(numpy, compiled, A, B, Q, R, W)
