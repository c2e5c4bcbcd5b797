"""The kernel: Taylor coefficients of a core's Gaussian integral, summed with the lines' moments.

Z(y) = ⟨exp(−Σ y_k q_k²)⟩ = det(1 + YP)^{−D/2} exp(…) obeys

    ∂Z/∂y_t = −(D/2 · G_tt + q̄_t²) Z,    G = (1 + PY)⁻¹ P,    q̄ = (1 + PY)⁻¹ q̄⁰.

Multiplying a series by (1 + PY)⁻¹ is a recurrence, g = source − PYg, so a coefficient of Z in s
variables costs s² products and no minor or division. Every support, the set of lines that a
monomial names, is a small problem of its own that stays in the processor's cache.

This one source runs in two ways. Python runs it on lists of exact numbers or polynomials, with
the three functions below. `lanes.py` compiles it with those replaced by vector instructions
modulo primes. Hence the flat arrays and the plain loops.
"""

from typing import Any, NamedTuple

from feynkappa.series.tables import Monomials


def load(cells: Any, index: int) -> Any:
    return cells[index]


def store(cells: Any, index: int, value: Any) -> None:
    cells[index] = value


def reduce(value: Any, modulus: Any) -> Any:
    return value


class Shape(NamedTuple):
    """A core's structure. Its vectors are `lines` lines and then the rows of the numerator."""

    order: int
    lines: int
    vectors: int
    legs: int
    kind: Any  # which table of moments each line has
    plain: Any  # whether a kind's m-th moment is a multiple of κ^m alone
    first_row: Any
    partner: Any


class Numbers(NamedTuple):
    """A core's numbers, as flat arrays of ring elements."""

    covariance: Any  # [vector, vector]
    mean: Any  # [vector, leg]
    kinematics: Any  # D/2, and then the invariants [leg, leg]
    moments: Any  # [kind, m, power of κ]
    weights: Any  # [monomial of the numerator]
    fractions: Any  # 1, and then −1/n


class Workspace(NamedTuple):
    taylor: Any  # Z, by [monomial of the numerator, monomial of the lines]
    solutions: Any  # g, by [monomial & mask, leg or last, row]: a ring buffer
    mask: int
    covariance: Any
    mean: Any
    dressed: Any  # the invariants times q̄_t Z
    partial: Any  # [line, power of κ]
    indices: Any  # integers: three for each row


def expand(
    shape: Shape,
    lines: Monomials,
    products: Monomials,
    supports: Any,
    sizes: Any,
    numbers: Numbers,
    modulus: Any,
    work: Workspace,
    total: Any,
) -> None:
    """Add to `total` the series of some supports of equal width, each `sizes` times."""
    width, legs = lines.width, shape.legs
    rows = width + shape.vectors - shape.lines
    for number in range(len(sizes)):
        support = supports[number * width : (number + 1) * width]
        for i in range(rows):
            v = support[i] if i < width else shape.lines + i - width
            for k in range(rows):
                w = support[k] if k < width else shape.lines + k - width
                store(
                    work.covariance, i * rows + k, load(numbers.covariance, v * shape.vectors + w)
                )
            for a in range(legs):
                store(work.mean, i * legs + a, load(numbers.mean, v * legs + a))
        store(work.taylor, 0, load(numbers.fractions, 0))
        for t in range(width + products.width):
            _advance(shape, lines, products, t, numbers, modulus, work)
        _integrate(shape, lines, products, support, sizes[number], numbers, modulus, work, total)


def _advance(
    shape: Shape,
    lines: Monomials,
    products: Monomials,
    t: int,
    numbers: Numbers,
    modulus: Any,
    work: Workspace,
) -> None:
    """Compute the coefficients of Z whose last variable is number t."""
    width, size, legs, mask = lines.width, lines.size, shape.legs, work.mask
    rows = width + shape.vectors - shape.lines
    stride = (legs + 1) * rows
    exponents, below, room = lines.exponents, lines.below, lines.room
    taylor, solutions, covariance, indices = (
        work.taylor,
        work.solutions,
        work.covariance,
        work.indices,
    )
    mean, dressed, kinematics, fractions = (
        work.mean,
        work.dressed,
        numbers.kinematics,
        numbers.fractions,
    )
    first_row, partner = shape.first_row, shape.partner
    lower, higher, powers = products.below, products.room, products.exponents
    product = t - width
    if product < 0:
        outer, inner = range(1), range(int(lines.starts[t]), int(lines.starts[t + 1]))
        pivot, mate = t, t
    else:
        outer = range(int(products.starts[product]), int(products.starts[product + 1]))
        inner = range(size)
        pivot, mate = width + first_row[product], width + partner[first_row[product]]
    first = outer.start * size + inner.start

    for n in outer:
        for m in inner:
            # Which earlier solutions feed this one, and which of its rows a later one will need.
            inputs = outputs = 0
            for k in range(min(t + 1, width)):
                earlier = below[m * width + k]
                indices[inputs] = k
                indices[rows + inputs] = ((n * size + earlier) & mask) * stride + k
                inputs += earlier >= inner.start
                indices[2 * rows + outputs] = k
                outputs += room[m * width + k] | (k == t)
            for k in range(product + 1):
                earlier = lower[n * products.width + k] * size + m
                for r in range(first_row[k], first_row[k + 1]):
                    indices[inputs] = width + r
                    indices[rows + inputs] = (earlier & mask) * stride + width + partner[r]
                    inputs += earlier >= first
                    indices[2 * rows + outputs] = width + r
                    outputs += higher[n * products.width + k] | (k == product)
            if product < 0:
                power, parent = exponents[m * width + t], load(taylor, below[m * width + t])
            else:
                power = powers[n * products.width + product]
                parent = load(taylor, lower[n * products.width + product] * size + m)

            # One solve for each leg gives q̄_t Z; the last gives the whole derivative.
            here = ((n * size + m) & mask) * stride
            for a in range(legs + 1):
                if a == legs:
                    parent = reduce(parent * load(kinematics, 0), modulus)
                    for b in range(legs):
                        value = load(kinematics, 1 + b * legs) * load(solutions, here + pivot)
                        for c in range(1, legs):
                            solved = load(solutions, here + c * rows + pivot)
                            value = value + load(kinematics, 1 + b * legs + c) * solved
                        store(dressed, b, reduce(value, modulus))
                for output in range(outputs):
                    i = indices[2 * rows + output]
                    if a < legs:
                        value = load(mean, i * legs + a) * parent
                    else:
                        value = load(covariance, i * rows + pivot) * parent
                        for b in range(legs):
                            value = value + load(mean, i * legs + b) * load(dressed, b)
                    for k in range(inputs):
                        solved = load(solutions, indices[rows + k] + a * rows)
                        value = value - load(covariance, i * rows + indices[k]) * solved
                    store(solutions, here + a * rows + i, reduce(value, modulus))
            value = load(solutions, here + legs * rows + mate) * load(fractions, power)
            store(taylor, n * size + m, reduce(value if pivot == mate else value + value, modulus))


def _integrate(
    shape: Shape,
    lines: Monomials,
    products: Monomials,
    support: Any,
    times: int,
    numbers: Numbers,
    modulus: Any,
    work: Workspace,
    total: Any,
) -> None:
    """Replace each y_k^m by the line's moment, one line after another as in Horner's rule.

    Row k of `partial` gathers the sum over lines 0 to k. Its powers of κ are counted from the two
    that every line of the support brings.
    """
    width, size, length = lines.width, lines.size, shape.order + 1
    exponents, partial, moments = lines.exponents, work.partial, numbers.moments
    taylor, weights, kinds, plain = work.taylor, numbers.weights, shape.kind, shape.plain
    slack = shape.order - 2 * width if width else 0
    zero = load(numbers.fractions, 0) * 0
    for i in range((width + 1) * length):
        store(partial, i, zero)
    for m in range(size):
        spare, counts = slack, True
        for k in range(width):
            spare -= max(exponents[m * width + k] - 2, 0)
            counts &= exponents[m * width + k] > plain[kinds[support[k]]]
        if not counts:
            continue
        value = zero
        for n in range(products.size):
            value = reduce(value + load(weights, n) * load(taylor, n * size + m), modulus)
        store(partial, 0, value)
        filled = 1
        for k in range(width):
            power, kind = exponents[m * width + k], kinds[support[k]]
            excess = max(power - 2, 0)
            table = (kind * length + power) * length + 2 + excess
            for i in range(filled):
                value = load(partial, k * length + i)
                store(partial, k * length + i, zero)
                for d in range(1 if plain[kind] else spare + 1 - i):
                    target = (k + 1) * length + i + excess + d
                    term = value * load(moments, table + d)
                    store(partial, target, reduce(load(partial, target) + term, modulus))
            if power < 2 or spare > 0:  # this line has higher powers to come
                break
            spare += excess
            filled = spare + 1
    for j in range(slack + 1):
        term = load(partial, width * length + j) * times
        store(total, 2 * width + j, reduce(load(total, 2 * width + j) + term, modulus))
