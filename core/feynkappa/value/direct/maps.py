"""Kernels that map lattice points to logarithms s of Schwinger parameters.

Arrays have a row for each coordinate and a column for each point. Each map writes `s`, of which
only differences matter, and sets `weight` to minus the logarithm of its density.
"""

import numpy as np
from numpy.typing import NDArray

from feynkappa.value.direct.density import Floats
from feynkappa.value.direct.vector_math import exp, from_bits, kernel, log

BLOCK = 128  # points that share a shift and a partial sum
BITS = 52
CHOICES_PER_COORDINATE = 6
Integers = NDArray[np.int64]


@kernel
def lattice_points(
    unit: Integers, shifts: Integers, block: int, per_shift: int, first: int, stride: int, u: Floats
) -> None:
    """Write shift + (first + i · stride) · unit modulo 1, in fixed point. No point is 0 or 1.

    The points begin at this `block`, and each shift has `per_shift` blocks.
    """
    for j in range(len(u)):
        for k in range(u.shape[1] // BLOCK):
            index = first + (block + k) % per_shift * BLOCK * stride
            start, step = shifts[(block + k) // per_shift, j] + index * unit[j], stride * unit[j]
            row = u[j, k * BLOCK :]
            for i in range(BLOCK):
                mantissa = (start + i * step) & (2**BITS - 1)
                row[i] = from_bits(mantissa | (1023 << BITS)) - (1 - 2.0 ** -(BITS + 1))


@kernel
def open_up(u: Floats, left: float, right: float, curvature: float, weight: Floats) -> None:
    """Map 0…1 onto the real line in place, with tails that fall slower than exponentials."""
    for i in range(len(u)):
        low, high = -log(u[i]), -log(1 - u[i])
        slope = left * (1 + 2 * curvature * low) / u[i] + right * (1 + 2 * curvature * high) / (
            1 - u[i]
        )
        u[i] = right * high * (1 + curvature * high) - left * low * (1 + curvature * low)
        weight[i] += log(slope)


@kernel
def affine(z: Floats, centre: Floats, matrix: Floats, s: Floats) -> None:
    for e in range(len(s)):
        row = s[e]
        for i in range(len(row)):
            row[i] = centre[e]
        for j in range(matrix.shape[1]):
            entry, source = matrix[e, j], z[j]
            for i in range(len(row)):
                row[i] += entry * source[i]


@kernel
def simplex(
    u: Floats,
    centre: Floats,
    widths: Floats,
    shape: Floats,
    s: Floats,
    weight: Floats,
    work: Floats,
) -> None:
    """Take y uniform on the simplex, and s = centre + width (ℓ − c log(1 − y) − qℓ²), ℓ = log y."""
    c, q = shape[0], shape[1]
    total, slopes, harmonic = work[0], work[1], work[2]
    for i in range(len(weight)):
        total[i], slopes[i], harmonic[i] = 0.0, 1.0, 0.0
    for e in range(len(s)):
        row, source = s[e], u[e]
        for i in range(len(weight)):
            row[i] = -log(1 - abs(2 * source[i] - 1))  # folded, so that the integrand is periodic
            total[i] += row[i]
    for e in range(len(s)):
        row, width, middle = s[e], widths[e], centre[e]
        for i in range(len(weight)):
            y = row[i] / total[i]
            rest, ell = 1 - y + 1e-30, log(y)
            slope = 1 + c * y / rest - 2 * q * ell
            row[i] = middle + width * (ell - c * log(rest) - q * ell * ell)
            slopes[i] *= slope
            harmonic[i] += y / (slope * width)
            weight[i] -= ell
    for i in range(len(weight)):
        weight[i] += log(slopes[i] * harmonic[i])


@kernel
def sector_volumes(omegas: Floats, count: int) -> Floats:
    """Return J(γ)/ω(γ) by bit mask, with J(γ) the sum of these over γ less one line."""
    volumes = np.ones(len(omegas))
    for mask in range(1, len(omegas)):
        total = 0.0
        for e in range(count):
            if mask >> e & 1:
                total += volumes[mask ^ 1 << e]
        volumes[mask] = total / omegas[mask]
    return volumes


@kernel
def tropical(
    u: Floats,
    omegas: Floats,
    volumes: Floats,
    centre: Floats,
    widest: float,
    s: Floats,
    weight: Floats,
) -> None:
    """Draw an order of the lines, then the gaps between them (Borinsky, arXiv:2008.12310).

    Across a gap beyond `widest` the integrand is a pure power, so the gap is cut to that.
    """
    count = len(s)
    selectors = -(-count // CHOICES_PER_COORDINATE)
    for i in range(len(weight)):
        mask, level, choice = len(omegas) - 1, 0.0, 0.0
        for step in range(count):
            if step % CHOICES_PER_COORDINATE == 0:
                choice = u[step // CHOICES_PER_COORDINATE, i]
            choice *= volumes[mask] * omegas[mask]
            chosen, share = 0, 0.0
            for e in range(count):
                if mask >> e & 1 and (choice >= share or share == 0):
                    choice -= share
                    chosen, share = e, volumes[mask ^ 1 << e]
                    if choice < share:
                        break
            choice /= share
            s[chosen, i] = centre[chosen] + level
            mask ^= 1 << chosen
            if mask:
                gap = min(-log(1 - abs(2 * u[selectors + step, i] - 1)) / omegas[mask], widest)
                level -= gap
                weight[i] += omegas[mask] * gap


@kernel
def block_sums(weight: Floats, factor: Floats, offset: float, sums: Floats) -> None:
    """Sum the values factor · e^(weight − offset), their magnitudes and their squares."""
    for i in range(len(weight)):
        value = factor[i] * exp(weight[i] - offset)
        factor[i] = 0.0 if weight[i] - offset < -700 else value
    for block in range(len(sums)):
        total = magnitude = square = 0.0
        for value in factor[block * BLOCK : (block + 1) * BLOCK]:
            total, magnitude, square = total + value, magnitude + abs(value), square + value * value
        sums[block, 0], sums[block, 1], sums[block, 2] = total, magnitude, square
