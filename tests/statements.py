"""Each solver's iteration in plain NumPy, written from the papers' formulas.

Every function is a generator that yields the image after each iteration, on the paper's range.
The tests hold the compiled solvers to them, and `benchmarks/solver_speed.py` times both.
"""

from functools import partial
from itertools import count

import numpy as np
import pyamg
from helpers import divergence, gradient
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, sparse


def length(field, epsilon=0.0):
    return np.sqrt(field[0] ** 2 + field[1] ** 2 + epsilon)


def one_sided(u):
    """Forward and backward differences, each as (x, y)."""
    padded = np.pad(u, 1, mode="edge")
    return gradient(u), np.stack([u - padded[1:-1, :-2], u - padded[:-2, 1:-1]])


def conjugate_gradients(apply, b, diagonal, tol):
    x, r = np.zeros_like(b), b.copy()
    p = z = r / diagonal
    rz, goal = np.sum(r * z), tol**2 * np.sum(b * b)
    while np.sum(r * r) > goal:
        q = apply(p)
        step = rz / np.sum(p * q)
        x, r = x + step * p, r - step * q
        z = r / diagonal
        rz, previous = np.sum(r * z), rz
        p = z + rz / previous * p
    return x


def link_sums(c):
    """Per pixel, the sum of c over its links: the diagonal of -div(c grad)."""
    cx, cy = np.pad(c[0, :, :-1], ((0, 0), (1, 1))), np.pad(c[1, :-1], ((1, 1), (0, 0)))
    return cx[:, 1:] + cx[:, :-1] + cy[1:] + cy[:-1]


# Han and Yun


def time_marching(model, z, *, alpha, beta=0, epsilon, dt):
    u = z
    while True:
        g = gradient(u)
        if model == "aa2":
            force = -alpha * (1 - z * np.exp(-u))
        else:
            force = z * ((alpha - beta) * u + beta * z) / (u**3 + epsilon)
        u = u + dt * (divergence(g / length(g, epsilon)) + force)
        yield u


def homotopy_rate(model, v, z, alpha, beta, e):
    """The flow's right-hand side, with the series of (30), (31), (37) and (63)."""
    forward, backward = one_sided(v)
    (vx, vy), (vxx, vyy) = (forward + backward) / 2, forward - backward
    d1, d3, d5 = vx**2 + vy**2, vxx + vyy, vx**2 * vxx + vy**2 * vyy
    a1 = e**0.5 * (15 / 8 - 5 * e / 4 * d1 + 3 * e**2 / 8 * d1**2)
    a2 = e**1.5 * (35 / 8 - 21 * e / 4 * d1 + 15 * e**2 / 8 * d1**2)
    if model == "aa2":
        return a1 * d3 - a2 * d5 - alpha * (1 - z * (1 - v + v**2 / 2))
    a3 = e**2 * (6 - 8 * e * v + 3 * e**2 * v**2)
    a4 = e**3 * (10 - 15 * e * v + 6 * e**2 * v**2)
    return a1 * d3 - a2 * d5 + z * ((alpha - beta) * a3 + beta * z * a4)


def homotopy(order, model, z, *, alpha, beta=0, epsilon, dt):
    """v2 is taken by a central difference of the rate, which checks the kernel's algebra."""

    def rate(v):
        return homotopy_rate(model, v, z, alpha, beta, epsilon)

    u = z
    for k in count(1):
        t, v10, v11 = k * dt, z - u, rate(u)
        v2 = 0
        if order == 2:
            nudge = 1e-5 * (v10 * t + v11 * t**2 / 2)
            v2 = (rate(u + nudge) - rate(u - nudge)) / 2e-5
        u = u + v10 + v11 * t + v2
        yield u


def series_bregman(model, z, *, alpha, beta=0, theta, delta, corrected):
    def backward(u):
        return one_sided(u)[1]

    def transposed(p):
        return np.flip(divergence(np.flip(p, (1, 2))))

    u, w, b = z, np.zeros((2, *z.shape)), np.zeros((2, *z.shape))
    d = theta * link_sums(np.ones_like(w))
    first, second = (alpha - beta) * z, beta * z**2
    linear = alpha * z if model == "aa2" else 20 * first + 45 * second

    def matrix(y):
        return (linear + delta * d) * y + theta * transposed(backward(y))

    while True:
        if model == "aa2":
            r = -alpha * (1 - z - z * u**2 / 2 + z * u**3 / 6)
        else:
            r = 10 * first + 20 * second + (15 * first + 36 * second) * u**2
            r -= (4 * first + 10 * second) * u**3
        r += (1 if corrected else -1) * theta * transposed(w - b) + delta * d * u
        u = u + conjugate_gradients(matrix, r - matrix(u), linear + (1 + delta) * d, 1e-4)
        s = backward(u) + b
        w = s * np.maximum(length(s) - 1 / theta, 0) / np.maximum(length(s), 1e-300)
        b = s - w
        yield u


# Huang, Xiao and Wei


def minmod_conductance(u, epsilon):
    forward, backward = one_sided(u)
    m = (np.sign(forward) + np.sign(backward)) / 2 * np.minimum(abs(forward), abs(backward))
    return 1 / np.sqrt(forward**2 + m[::-1] ** 2 + epsilon)


def gradient_projection(model, f, *, sigma, epsilon, dt):
    """Without the shorter step that the solver takes in nearly black pixels."""
    u = f
    while True:
        k = divergence(minmod_conductance(u, epsilon) * gradient(u))
        if model == "aa":
            force = np.mean(k * (u - f)) / sigma**2 * (f - u) / (u + epsilon) ** 2
        else:
            lam = max(np.mean(k * u * (u - f) / f) / sigma**2, 0)
            mu = -np.mean(k * u**2 / f) - lam
            force = lam * f**2 / (u + epsilon) ** 3 + mu * f / (u + epsilon) ** 2
        u = u + dt * (k + force)
        yield u


def weberized(_, f, *, alpha1, alpha2, epsilon, cg_tol):
    u = f
    while True:
        c, fit = minmod_conductance(u, epsilon), 1 / (u * (alpha1 * u + alpha2))

        def operator(v, c=c, fit=fit):
            return fit * v - divergence(c * gradient(v))

        u = u + conjugate_gradients(operator, fit * f - operator(u), fit + link_sums(c), cg_tol)
        yield u


def chambolle(g, weight, tau, steps, p):
    for _ in range(steps):
        ascent = gradient(divergence(p) - g / weight)
        p = (p + tau * ascent) / (1 + tau * length(ascent))
    return g - weight * divergence(p), p


def alternating(_, f, *, alpha1, alpha2, inner_steps):
    z = w = np.log(f)
    p = np.zeros((2, *f.shape))
    while True:
        step = np.inf
        while np.abs(step).max() > 1e-3:
            ratio = f * np.exp(-z)
            step = (1 - ratio + 2 * alpha1 * (z - w)) / (ratio + 2 * alpha1)
            z = z - step
        w, p = chambolle(z, alpha2 / (2 * alpha1), 0.24, inner_steps, p)
        yield np.exp(w)


def lpg_pca(_, f, *, sigma, block_radius, window_radius, samples, debias):
    assert not debias
    w, side = np.log(f), 2 * block_radius + 1
    while True:
        padded = np.pad(w, block_radius, mode="symmetric")
        blocks = sliding_window_view(padded, (side, side))
        sums, counts = np.zeros((2, *padded.shape))
        for i, j in np.ndindex(-(-len(w) // 2), -(-w.shape[1] // 2)):
            i, j = 2 * i, 2 * j
            near = tuple(slice(max(k - window_radius, 0), k + window_radius + 1) for k in (i, j))
            x, candidates = blocks[i, j].ravel(), blocks[near].reshape(-1, side**2)
            group = candidates[np.argsort(((candidates - x) ** 2).sum(axis=1))[:samples]]
            values, vectors = np.linalg.eigh(np.cov(group.T, bias=True))
            gains = np.maximum(values - sigma**2, 0) / np.maximum(values, 1e-300)
            mean = group.mean(axis=0)
            estimate = mean + vectors @ (gains * (vectors.T @ (x - mean)))
            sums[i : i + side, j : j + side] += estimate.reshape(side, side)
            counts[i : i + side, j : j + side] += 1
        inside = (slice(block_radius, -block_radius),) * 2
        before, w = w, sums[inside] / counts[inside]
        sigma = 0.35 * np.sqrt(abs(sigma**2 - np.mean((before - w) ** 2)))
        yield np.exp(w)


# Hao, Xu, Zhang and Zhang


def linearized_adm(_, f, *, lam, alpha, beta, mu, delta, tau, inner_steps, warm_start):
    w = np.log(f)
    eta, b, v = np.zeros((3, 2, *f.shape))
    q = np.zeros((2, 2, *f.shape))
    while True:
        g = gradient(w)
        for k in range(2):
            v[k], q[k] = chambolle(g[k], 1 / lam, tau, inner_steps, q[k] * warm_start)
        w = w - delta * (beta * (1 - f * np.exp(-w)) - mu * divergence(g - eta - b))
        g = gradient(w)
        s = lam * v + mu * (g - b)
        eta = s * np.maximum(length(s) - alpha, 0) / np.maximum(length(s), 1e-300) / (lam + mu)
        b = b + eta - g
        yield np.exp(w)


def hybrid_primal_dual(_, f, *, lam, alpha, beta):
    """It also takes the energy and the dual's, as the solver does for its gap."""
    w = np.log(f)
    v, p = np.zeros((2, 2, *f.shape))
    q = np.zeros((2, 2, *f.shape))
    for k in count():
        tau, g = 1 / (1 + k / 12), gradient(w)
        p = p + 0.47 * beta / tau * g
        p /= np.maximum(length(p) / alpha, 1)
        for i in range(2):
            q[i] += 0.47 * lam / tau * gradient(v[i])
            q[i] /= np.maximum(length(q[i]), 1)
            v[i] = (v[i] + tau * (g[i] + divergence(q[i]) / lam)) / (1 + tau)
        ratio = f * np.exp(-w)
        pull = divergence(p + lam * (g - v)) + beta * (ratio - 1)
        w = w + pull / (beta / tau + 5 * lam + beta * np.maximum(ratio, 1))
        hybrid_primal_dual.energies = hybrid_energies(f, w, v, p, q, lam, alpha, beta)
        yield np.exp(w)


def hybrid_energies(f, w, v, p, q, lam, alpha, beta):
    g = gradient(w)
    prior = sum(length(gradient(part)) for part in v) + lam / 2 * length(g - v) ** 2
    primal = np.sum(prior + alpha * length(g) + beta * (f * np.exp(-w) + w))
    s = -np.stack([divergence(part) for part in q])
    r = np.maximum(1 - divergence(p + s) / beta, 1e-20)
    return primal, np.sum(beta * r * (1 + np.log(f / r)) - length(s) ** 2 / (2 * lam))


def reweighted(_, f, *, lam, a, inner_steps):
    w, p, weight = np.log(f), np.zeros((2, *f.shape)), a / lam
    while True:
        for k in range(inner_steps):
            tau = 0.5 / (1 + k / 20)
            p = p + 0.485 / tau * gradient(w)
            p /= np.maximum(length(p) / weight, 1)
            ratio = f * np.exp(-w)
            w = w + (divergence(p) + ratio - 1) / (1 / tau + np.maximum(ratio, 1))
        weight = a / (1 + a * length(gradient(w))) ** 2 / lam
        yield np.exp(w)


# Chumchob, Chen and Brito-Loeza


def frozen(u, z, alpha1, alpha2, beta, h=1, g=0):
    """The conductance, the right-hand side (23) without its neighbours, and the residual."""
    c = np.stack([1 / length(gradient(u) / h, beta) / h**2] * 2)
    rhs = g + alpha1 * z + alpha2 * (z * np.exp(-u) - 1)
    return c, rhs, rhs - alpha1 * u + divergence(c * gradient(u))


def mixed_energy(u, z, alpha1, alpha2, beta):
    fit = alpha1 / 2 * (u - z) ** 2 + alpha2 * (u + z * np.exp(-u))
    return np.sum(length(gradient(u), beta) + fit)


def neighbours(shape, i, j):
    """Each neighbour of a pixel, with the index of their link in a field."""
    links = [
        ((i, j - 1), (0, i, j - 1)),
        ((i - 1, j), (1, i - 1, j)),
        ((i, j + 1), (0, i, j)),
        ((i + 1, j), (1, i, j)),
    ]
    return [(at, link) for at, link in links if 0 <= at[0] < shape[0] and 0 <= at[1] < shape[1]]


def sor(x, c, diagonal, rhs, omega):
    x, centre = x.copy(), diagonal + link_sums(c)
    for i, j in np.ndindex(x.shape):
        around = sum(c[link] * x[at] for at, link in neighbours(x.shape, i, j))
        x[i, j] += omega * ((rhs[i, j] + around) / centre[i, j] - x[i, j])
    return x


def lines(c, diagonal, rhs):
    """Solve ``diagonal x - (c x')' = rhs`` down each column, by elimination."""
    c = np.pad(c[:-1], ((1, 1), (0, 0)))
    ratio, x = np.zeros((2, len(rhs) + 1, rhs.shape[1]))
    for i in range(len(rhs)):
        pivot = diagonal + c[i] + c[i + 1] - c[i] * ratio[i - 1]
        ratio[i], x[i] = c[i + 1] / pivot, (rhs[i] + c[i] * x[i - 1]) / pivot
    for i in reversed(range(len(rhs))):
        x[i] += ratio[i] * x[i + 1]
    return x[:-1]


def semi_implicit_step(u, c, residual, diagonal):
    def operator(v):
        return diagonal * v - divergence(c * gradient(v))

    return u + conjugate_gradients(operator, residual, diagonal + link_sums(c), 1e-3)


def smoother_step(kind, u, z, model, omega, inner_steps, h=1, g=0):
    alpha1, alpha2, beta = model
    if kind == "gfp":
        c, rhs, _ = frozen(u, z, *model, h, g)
        for _ in range(inner_steps):
            u = sor(u, c, alpha1, rhs, omega)
        return u
    u, g = u.copy(), g + 0 * u
    for i, j in np.ndindex(u.shape):
        old = u[i, j]
        for _ in range(inner_steps):
            top = g[i, j] + alpha1 * z[i, j] + alpha2 * (z[i, j] * np.exp(-u[i, j]) - 1)
            bottom = alpha1
            for at, (_, y, x) in neighbours(u.shape, i, j):
                gx = u[y, min(x + 1, u.shape[1] - 1)] - u[y, x]
                gy = u[min(y + 1, len(u) - 1), x] - u[y, x]
                d = ((gx * gx + gy * gy) / h**2 + beta) ** -0.5 / h**2
                top, bottom = top + d * u[at], bottom + d
            u[i, j] = top / bottom
        u[i, j] = old + omega * (u[i, j] - old)
    return u


def single_level(kind, _, z, *, alpha1, alpha2, beta, dt=None, omega=None, inner_steps=None):
    """Like the solvers, it takes the energy and the residual's norm at each step."""
    u, model = z, (alpha1, alpha2, beta)
    while True:
        c, rhs, residual = frozen(u, z, *model)
        single_level.measures = mixed_energy(u, z, *model), np.sqrt(np.sum(residual**2))
        if kind == "explicit":
            u = u + dt * residual
        elif kind == "semi_implicit":
            u = semi_implicit_step(u, c, residual, alpha1 + 1 / dt)
        elif kind == "aos":
            rhs, diagonal = rhs + u / dt, alpha1 + 1 / dt
            u = (lines(2 * c[1], diagonal, rhs) + lines(2 * c[0].T, diagonal, rhs.T).T) / 2
        else:
            u = smoother_step(kind, u, z, model, omega, inner_steps)
        yield u


def restrict(a):
    padded = np.pad(a, [(0, n % 2) for n in a.shape], mode="edge")
    return padded.reshape(len(padded) // 2, 2, -1, 2).mean(axis=(1, 3))


def multigrid(_, z, *, alpha1, alpha2, beta, smoother, cycle, omega, inner_steps, nu1, nu2):
    model = alpha1, alpha2, beta

    def visit(u, z, g, h):
        if max(u.shape) <= 4:
            for _ in range(4):
                c, _, residual = frozen(u, z, *model, h, g)
                u = semi_implicit_step(u, c, residual, alpha1 + 0.01)
            return u
        for _ in range(nu1):
            u = smoother_step(smoother, u, z, model, omega, inner_steps, h, g)
        start = coarse = restrict(u)
        source = (
            restrict(frozen(u, z, *model, h, g)[2]) - frozen(start, restrict(z), *model, 2 * h)[2]
        )
        for _ in range(2 if cycle == "W" else 1):
            coarse = visit(coarse, restrict(z), source, 2 * h)
        u = u + ndimage.map_coordinates(
            coarse - start, np.indices(u.shape) / 2 - 0.25, order=1, mode="nearest"
        )
        for _ in range(nu2):
            u = smoother_step(smoother, u, z, model, omega, inner_steps, h, g)
        return u

    u = z
    while True:
        u = visit(u, z, 0, 1)
        yield u


# Shi and Chang


def v_cycle(c, diagonal, rhs):
    def difference(n):
        return sparse.diags_array([[-1.0] * (n - 1) + [0], [1.0] * (n - 1)], offsets=[0, 1])

    height, width = rhs.shape
    d = sparse.vstack(
        [
            sparse.kron(sparse.eye_array(height), difference(width)),
            sparse.kron(difference(height), sparse.eye_array(width)),
        ]
    )
    matrix = sparse.csr_matrix(
        d.T @ sparse.diags_array(c.ravel()) @ d + diagonal * sparse.eye_array(rhs.size)
    )
    levels = pyamg.ruge_stuben_solver(matrix)
    return lambda b: levels.solve(b.ravel(), maxiter=1, tol=0).reshape(rhs.shape)


def stabilised(kind, _, z, *, psf, gamma, krylov_vectors, mu=None, lam=None, alpha=None, beta=None):
    """For a symmetric PSF, whose K is its own adjoint, and B = diag(K'K) + gamma."""
    assert not krylov_vectors
    mu = mu or 1 / alpha
    diagonal = mu * (1 if psf is None else np.sum(psf**2) + gamma)
    u, d, b, cycle = z, np.zeros((2, *z.shape)), np.zeros((2, *z.shape)), None

    def blur(v):
        return v if psf is None else ndimage.convolve(v, psf, mode="reflect")

    while True:
        if kind == "lagged":
            forward, backward = one_sided(u)
            cx, cy = np.pad((forward + backward) / 2, ((0, 0), (0, 1), (0, 1)), mode="edge")
            sideways = np.stack([cy[:-1, :-1] + cy[:-1, 1:], cx[:-1, :-1] + cx[1:, :-1]]) / 2
            c, cycle = 1 / np.sqrt(forward**2 + sideways**2 + beta), None
        else:
            c = np.full_like(d, lam)
        residual = divergence(c * (gradient(u) - d + b)) - mu * blur(blur(u) - z)
        if kind == "gauss_seidel":
            u = u + sor(np.zeros_like(u), c, diagonal, residual, 1)
        else:
            cycle = cycle or v_cycle(c, diagonal, residual)
            u = u + cycle(residual)
        if kind != "lagged":
            s = gradient(u) + b
            d = s * np.maximum(length(s) - 1 / lam, 0) / np.maximum(length(s), 1e-300)
            b = s - d
        yield u


def bregman_cut(_, z, *, mu, lam):
    u, b = z, 0
    while True:
        b = np.clip(gradient(u) + b, -1 / lam, 1 / lam)
        u, before = z + lam / mu * divergence(b), u
        bregman_cut.change = np.sqrt(np.sum((u - before) ** 2) / np.sum(u**2))
        yield u


def anisotropic_primal_dual(_, z, *, weight):
    u, p = z, 0
    for k in count():
        tau = 1 / (1 + k / 7)
        p = np.clip(p + 0.485 / tau * gradient(u), -weight, weight)
        u = (u + tau * (z + divergence(p))) / (1 + tau)
        primal = weight * np.abs(gradient(u)).sum() + np.sum((u - z) ** 2) / 2
        anisotropic_primal_dual.energies = primal, np.sum(z**2 - (z + divergence(p)) ** 2) / 2
        yield u


def _han_yun(model, weights):
    return [
        (model, "time_marching", time_marching, 255, {**weights, "epsilon": 2.0, "dt": 0.35}),
        (
            model,
            "rhpm1",
            partial(homotopy, 1),
            1,
            {**weights, "epsilon": 0.002, "dt": 0.35},
        ),
        (
            model,
            "rhpm2",
            partial(homotopy, 2),
            1,
            {**weights, "epsilon": 0.03, "dt": 0.3},
        ),
        *(
            (
                model,
                "split_bregman",
                series_bregman,
                1,
                {**weights, "theta": 255, "delta": 12, "corrected": c},
            )
            for c in (False, True)
        ),
    ]


_HYBRID = {"lam": 1.0, "alpha": 1.5, "beta": 5.0}
_ADM = {**_HYBRID, "mu": 1.0, "delta": 0.05, "tau": 0.125, "inner_steps": 5}
_PROJECTION = {"sigma": 0.25, "epsilon": 0.5, "dt": 0.1}


def richardson_lucy(model, z, psf, offset):
    """The PSF must be symmetric along each axis, so that the blur is its own adjoint."""
    u = np.ones_like(z)
    while True:
        u = u * ndimage.convolve((z - offset) / ndimage.convolve(u, psf), psf) / psf.sum()
        yield u + offset


_SMEAR = np.outer([1, 2, 1], [1, 3, 4, 3, 1]) / 40
_MIXED = {"alpha1": 8.0, "alpha2": 0.1, "beta": 1e-4}
_CYCLE = {**_MIXED, "omega": 1.4, "inner_steps": 2, "nu1": 1, "nu2": 1}
_BLURS = [
    {"psf": psf, "gamma": 0.8, "krylov_vectors": 0}
    for psf in (None, np.outer([1, 1, 4, 1, 1], [1, 1, 4, 1, 1]) / 64)
]

#: (model, solver, statement, the top of its range, parameters)
CASES = [
    *_han_yun("rlo", {"alpha": 0.2, "beta": 0.1}),
    *_han_yun("aa2", {"alpha": 0.05}),
    ("rlo", "gradient_projection", gradient_projection, 255, _PROJECTION),
    ("aa", "gradient_projection", gradient_projection, 255, _PROJECTION),
    (
        "weberized",
        "lagged_diffusivity",
        weberized,
        255,
        {"alpha1": 0.001, "alpha2": 0.1, "epsilon": 1e-4, "cg_tol": 1e-4},
    ),
    ("hmw", "alternating", alternating, 255, {"alpha1": 19, "alpha2": 0.3, "inner_steps": 3}),
    *(
        ("hybrid", "linearized_adm", linearized_adm, 255, {**_ADM, "warm_start": w})
        for w in (True, False)
    ),
    ("hybrid", "primal_dual", hybrid_primal_dual, 255, _HYBRID),
    ("sparse", "reweighted", reweighted, 255, {"lam": 3.0, "a": 1.0, "inner_steps": 25}),
    (
        "lpg_pca",
        "two_stage",
        lpg_pca,
        255,
        {"sigma": 0.25, "block_radius": 2, "window_radius": 20, "samples": 250, "debias": False},
    ),
    ("poisson", "richardson_lucy", richardson_lucy, 255, {"psf": _SMEAR, "offset": 20.0}),
    ("mixed", "explicit", partial(single_level, "explicit"), 1, {**_MIXED, "dt": 0.002}),
    *(
        ("mixed", kind, partial(single_level, kind), 1, {**_MIXED, "dt": 0.05})
        for kind in ("semi_implicit", "aos")
    ),
    *(
        ("mixed", kind, partial(single_level, kind), 1, {**_MIXED, "omega": 1.5, "inner_steps": 2})
        for kind in ("gfp", "lfp")
    ),
    ("mixed", "multigrid", multigrid, 1, {**_CYCLE, "smoother": "lfp", "cycle": "V"}),
    ("mixed", "multigrid", multigrid, 1, {**_CYCLE, "smoother": "gfp", "cycle": "W"}),
    *(
        ("rof", solver, partial(stabilised, kind), 255, {**blur, **numbers})
        for blur in _BLURS
        for solver, kind, numbers in [
            ("split_bregman", "gauss_seidel", {"mu": 0.05, "lam": 0.1}),
            ("split_bregman_amg", "amg", {"mu": 0.05, "lam": 0.1}),
            ("lagged_diffusivity_amg", "lagged", {"alpha": 20.0, "beta": 4.0}),
        ]
    ),
    ("rof_anisotropic", "bregman_cut", bregman_cut, 255, {"mu": 0.05, "lam": 0.01}),
    ("rof_anisotropic", "primal_dual", anisotropic_primal_dual, 255, {"weight": 20.0}),
]
