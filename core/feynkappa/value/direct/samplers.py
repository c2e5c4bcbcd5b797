"""Sampling densities of finite variance, fitted to an integrand."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from feynkappa.value.direct import maps
from feynkappa.value.direct.core import subset_sums
from feynkappa.value.direct.density import Floats
from feynkappa.value.direct.integrand import Batch, Integrand
from feynkappa.value.direct.pieces import total_power
from feynkappa.value.direct.planning import is_near_divergence

_PILOT_STEPS = 60


class Sampler(Protocol):
    def draw(self, batch: Batch) -> None:
        """Set `s`, `radius` and `weight` from the points `u` in the unit cube."""


class Axis(NamedTuple):
    """The shape of `maps.open_up`, whose tails are widened by `width` against the target's."""

    width: float
    right: float = 0.7
    curvature: float = 0.02

    def moments(self) -> tuple[float, float]:
        """Return the mean and the standard deviation."""
        return _axis_moments(self.right, self.curvature)

    def apply(self, u: Floats, weight: Floats) -> None:
        maps.open_up(u, 1.0, self.right, self.curvature, weight)


@lru_cache
def _axis_moments(right: float, curvature: float) -> tuple[float, float]:
    z = (np.arange(4096) + 0.5) / 4096
    maps.open_up(z, 1.0, right, curvature, np.zeros_like(z))
    return float(z.mean()), float(z.std())


class Shape(NamedTuple):
    """Where an integrand lies: the mean and covariance of s less its mean, and of the radius."""

    mean: Floats
    covariance: Floats
    radius: float
    radius_deviation: float


class Radius:
    def __init__(self, integrand: Integrand, shape: Shape, axis: Axis) -> None:
        self.axis = axis if integrand.tables else None
        mean, deviation = axis.moments()
        omegas = integrand.core.omegas
        self.scale = axis.width * shape.radius_deviation / deviation
        if integrand.tables and omegas is not None:
            self.scale = max(self.scale, 0.6 / omegas[-1])
        self.centre = shape.radius - self.scale * mean

    def draw(self, u: Floats, batch: Batch) -> None:
        if self.axis is None:
            batch.radius.fill(0)
            return
        self.axis.apply(u, batch.weight)
        np.multiply(u, self.scale, out=batch.radius)
        batch.radius += self.centre
        batch.weight += math.log(self.scale)


class Box:
    """Independent coordinates under a linear map. Wide tails make the integrand vanish smoothly
    at the cube's faces, and then a lattice converges very fast, if the dimensions are few."""

    def __init__(self, integrand: Integrand, shape: Shape, axis: Axis, *, guard: bool) -> None:
        self.axis, self.radius = axis, Radius(integrand, shape, axis)
        count, (mean, deviation) = len(shape.mean), axis.moments()
        differences = np.eye(count)[:-1] - np.eye(count)[-1]
        variances, axes = np.linalg.eigh(differences @ shape.covariance @ differences.T)
        matrix = axes * np.sqrt(variances) @ axes.T * axis.width / deviation
        if guard and (omegas := integrand.core.omegas) is not None and count > 1:
            z = subset_sums(-differences.T @ np.linalg.inv(matrix))
            rates = np.maximum(-z, z / axis.right).sum(axis=1)
            matrix *= _widening(rates, omegas, axis.curvature)
        self.matrix = np.vstack([matrix, np.zeros(count - 1)])
        self.centre = shape.mean - mean * self.matrix.sum(axis=1)
        self.volume = np.linalg.slogdet(matrix)[1]

    def draw(self, batch: Batch) -> None:
        count = self.matrix.shape[1]
        batch.weight.fill(self.volume)
        for u in batch.u[:count]:
            self.axis.apply(u, batch.weight)
        maps.affine(batch.u, self.centre, self.matrix, batch.s)
        self.radius.draw(batch.u[count], batch)


class Simplex:
    """Powers of a uniform point in the simplex: nearer the integrand than `Box`, but less smooth."""

    def __init__(self, integrand: Integrand, shape: Shape, width=1.1, c=1.0, q=0.03) -> None:
        self.radius = Radius(integrand, shape, Axis(1.15))
        self.warp, count = np.array([c, q]), len(shape.mean)
        y = 1 - ((np.arange(4096) + 0.5) / 4096) ** (1 / (count - 1))
        unit = np.log(y) - c * np.log1p(-y) - q * np.log(y) ** 2
        self.widths = width * np.sqrt(np.diag(shape.covariance)) / unit.std()
        if (omegas := integrand.core.omegas) is not None:
            rates = subset_sums(1 / self.widths)
            # The single line that is left out grows as well.
            rates[len(rates) - 1 - 2 ** np.arange(count)] /= 1 + c
            self.widths *= _widening(rates, omegas, q)
        self.centre = shape.mean - self.widths * unit.mean()
        self.volume = np.log(self.widths).sum() - math.lgamma(count)

    def draw(self, batch: Batch) -> None:
        batch.weight.fill(self.volume)
        maps.simplex(
            batch.u, self.centre, self.widths, self.warp, batch.s, batch.weight, batch.work
        )
        self.radius.draw(batch.u[len(self.widths)], batch)


class Tropical:
    """The integrand's own power laws, so that weights are bounded however small some ω is."""

    def __init__(self, integrand: Integrand, omegas: Floats, centre: Floats) -> None:
        self.omegas, self.centre = np.append(omegas[:-1], 1), centre
        self.volumes = maps.sector_volumes(self.omegas, len(centre))
        self.widest = 25 + integrand.spread

    def draw(self, batch: Batch) -> None:
        batch.weight.fill(math.log(self.volumes[-1]))
        batch.radius.fill(0)
        tables = (self.omegas, self.volumes, self.centre, self.widest)
        maps.tropical(batch.u, *tables, batch.s, batch.weight)


DEPTH = 5


def _widening(rates: Floats, omegas: Floats, curvature: float) -> float:
    """Return the factor by which a density must widen for its variance to be finite.

    Where a subgraph shrinks, a density that falls at some rate needs that rate below 2ω. The
    curvature lowers every rate without end; here it must have done so where samples still fall.
    """
    return max(1.0, np.max(rates[1:-1] / (2 * omegas[1:-1])) / (1 + 2 * DEPTH * curvature))


def candidates(integrand: Integrand, random: np.random.Generator) -> list[Sampler]:
    """Return the samplers that are worth a trial on this integrand."""
    core, count = integrand.core, len(integrand.rates)
    if core.is_plain and core.omegas is not None and is_near_divergence(core):
        centres = [np.zeros(count), -np.log(integrand.rates)]
        return [Tropical(integrand, core.omegas, c) for c in centres[: 1 + centres[1].any()]]
    shape = fit(integrand, random)
    found: list[Sampler] = []
    if count <= 9:
        found += [Box(integrand, shape, Axis(w), guard=True) for w in (1.5, 2.4)]
    if count >= 7:
        found.append(Simplex(integrand, shape))
    return found


def fit(integrand: Integrand, random: np.random.Generator) -> Shape:
    """Find the integrand's mean and covariance, by importance sampling from ever better guesses."""
    count = len(integrand.rates)
    powers = np.array([max(float(total_power(line)), 1) for line in integrand.core.lines])
    shape = Shape(np.log(powers / integrand.rates), np.eye(count) * 2, math.log(count / 2), 0.7)
    batch, settled = Batch(integrand, 2048), 0
    for _ in range(_PILOT_STEPS):
        sampler = Box(integrand, shape, Axis(1.2), guard=False)
        samples = [_pilot(integrand, sampler, batch, random) for _ in range(1 + 2 * settled)]
        points, logarithms = (np.concatenate(x, axis=-1) for x in zip(*samples, strict=True))
        if logarithms.max() < -1e29:
            break
        # While a few points outweigh the rest, flattened weights point the way.
        for softness in 0.7 ** np.arange(100):
            weights = np.exp(softness * (logarithms - logarithms.max()))
            if weights.sum() ** 2 >= (40 + 4 * count) * np.sum(weights**2):
                break
        weights /= weights.sum()
        mean = np.einsum("ei,i->e", points, weights)
        points -= mean[:, None]
        covariance = np.einsum("ei,fi->ef", points * weights, points) + 1e-8 * np.eye(count + 1)
        moved = np.sqrt(np.diag(covariance)[:-1] / np.diag(shape.covariance)).max()
        shape = Shape(mean[:-1], covariance[:-1, :-1], mean[-1], math.sqrt(covariance[-1, -1]))
        settled = settled + 1 if softness == 1 and moved < 1.3 else 0
        if settled == 2:
            break
    return shape


def _pilot(
    integrand: Integrand, sampler: Sampler, batch: Batch, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Return points as s less its mean with the radius below, and their weights' logarithms."""
    np.maximum(random.random(out=batch.u), 1e-16, out=batch.u)
    sampler.draw(batch)
    points = np.vstack([batch.s - batch.s.mean(axis=0), batch.radius])
    integrand.evaluate(batch)
    with np.errstate(divide="ignore"):
        logarithms = batch.weight + np.log(abs(batch.factor))
    return points, np.where(np.isfinite(logarithms), logarithms, -1e30)
