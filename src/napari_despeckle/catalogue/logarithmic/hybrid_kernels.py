"""Steps for Hao, Xu and Zhang's hybrid model, on a `Grid`.

The energy is ``TV(v_x) + TV(v_y) + lam |grad w - v|^2 / 2 + alpha TV(w) + beta sum(f e^-w + w)``.
`log` is log f. The duals of the two parts of v are one (4, rows, stride) array q.
"""

from ..._types import Array
from ...numerics.compiled.elementary import exp
from ...numerics.compiled.grid import (
    divergence,
    forward,
    links,
    pair,
    put,
    rows,
    shortened,
    vectors,
)
from ...numerics.compiled.jit import kernel
from ...numerics.compiled.simd import load, maximum, splat, sqrt, store, total
from ...numerics.tv.duality import gamma_terms


@kernel
def linearized_step(
    w: Array, log: Array, flux: Array, mask: Array, beta: float, mu: float, delta: float
) -> float:
    """The paper's (15), with flux = grad w - eta - b. Returns the squared size of the step."""
    moved = 0.0
    for row in rows(mask):
        row_moved = splat(0)
        for i in vectors(mask, row):
            here = load(w, i)
            pull = beta * (exp(load(log, i) - here) - 1) + mu * divergence(flux, mask, i)
            store(w, i, here + delta * pull)
            row_moved += pull * pull
        moved += total(row_moved)
    return delta * delta * moved


@kernel
def split_step(
    w: Array,
    v: Array,
    mask: Array,
    lam: float,
    mu: float,
    alpha: float,
    b: Array,
    gradient: Array,
    flux: Array,
) -> None:
    """Update eta and b by the paper's (12). Also store grad w, and the next step's flux."""
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(w, mask, i)
            vx, vy = pair(v, mask, i)
            bx, by = pair(b, mask, i)
            x, y = lam * vx + mu * (gx - bx), lam * vy + mu * (gy - by)
            cut_x, cut_y = shortened(x, y, alpha)
            ex, ey = (x - cut_x) * (1 / (lam + mu)), (y - cut_y) * (1 / (lam + mu))
            bx += ex - gx
            by += ey - gy
            lx, ly = links(mask, i)
            put(b, mask, i, bx, by)
            put(gradient, mask, i, gx, gy)
            put(flux, mask, i, lx * (gx - ex - bx), ly * (gy - ey - by))


@kernel
def primal_dual_step(
    w: Array,
    v: Array,
    p: Array,
    q: Array,
    log: Array,
    mask: Array,
    lam: float,
    alpha: float,
    beta: float,
    tau: float,
    flux: Array,
) -> float:
    """Ascend in p and q, then descend in v and w. Returns the squared step in w.

    `tau` is relative to each variable's curvature. The coupling term enters w's step explicitly,
    hence the 5 lam that damps it.
    """
    inertia = beta / tau + 5 * lam
    sigma_p, sigma_q = 0.47 * beta / tau, 0.47 * lam / tau
    for row in rows(mask):
        for i in vectors(mask, row):
            for part in range(2):
                gx, gy = forward(v, mask, i, part)
                qx, qy = pair(q, mask, i, 2 * part)
                qx, qy = shortened(qx + sigma_q * gx, qy + sigma_q * gy, 1)
                put(q, mask, i, qx, qy, 2 * part)
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(w, mask, i)
            px, py = pair(p, mask, i)
            px, py = shortened(px + sigma_p * gx, py + sigma_p * gy, alpha)
            vx, vy = pair(v, mask, i)
            vx += tau / (1 + tau) * (gx - vx + divergence(q, mask, i, 0) * (1 / lam))
            vy += tau / (1 + tau) * (gy - vy + divergence(q, mask, i, 2) * (1 / lam))
            lx, ly = links(mask, i)
            put(p, mask, i, px, py)
            put(v, mask, i, vx, vy)
            put(flux, mask, i, px + lam * lx * (gx - vx), py + lam * ly * (gy - vy))
    moved = 0.0
    for row in rows(mask):
        row_moved = splat(0)
        for i in vectors(mask, row):
            here = load(w, i)
            ratio = exp(load(log, i) - here)
            pull = divergence(flux, mask, i) + beta * (ratio - 1)
            step = pull / (inertia + beta * maximum(ratio, 1))
            store(w, i, here + step)
            row_moved += step * step
        moved += total(row_moved)
    return moved


@kernel
def measure(
    w: Array,
    v: Array,
    p: Array,
    q: Array,
    log: Array,
    mask: Array,
    lam: float,
    alpha: float,
    beta: float,
    span: float,
    flux: Array,
) -> tuple[float, float]:
    """The energy above the data term's own minimum, and the gap. The coupling's dual is -div q."""
    energy = gap = 0.0
    for row in rows(mask):
        row_energy = row_gap = splat(0)
        for i in vectors(mask, row):
            gx, gy = forward(w, mask, i)
            px, py = pair(p, mask, i)
            prior = alpha * sqrt(gx * gx + gy * gy)
            paid = px * gx + py * gy
            for part in range(2):
                hx, hy = forward(v, mask, i, part)
                qx, qy = pair(q, mask, i, 2 * part)
                prior += sqrt(hx * hx + hy * hy)
                paid += qx * hx + qy * hy
            vx, vy = pair(v, mask, i)
            dx, dy = divergence(q, mask, i, 0), divergence(q, mask, i, 2)
            ex, ey = gx - vx + dx * (1 / lam), gy - vy + dy * (1 / lam)
            row_energy += prior + 0.5 * lam * ((gx - vx) * (gx - vx) + (gy - vy) * (gy - vy))
            row_gap += prior - paid + 0.5 * lam * (ex * ex + ey * ey)
            lx, ly = links(mask, i)
            put(flux, mask, i, px - lx * dx, py - ly * dy)
        for i in vectors(mask, row):
            pull = divergence(flux, mask, i) * (1 / beta)
            fit, slack = gamma_terms(load(log, i) - load(w, i), pull, span)
            row_energy += beta * fit
            row_gap += beta * slack
        energy += total(row_energy)
        gap += total(row_gap)
    return energy, gap


@kernel
def gradient_of(w: Array, mask: Array, out: Array) -> None:
    for row in rows(mask):
        for i in vectors(mask, row):
            gx, gy = forward(w, mask, i)
            put(out, mask, i, gx, gy)
