"""The chain from generated diagrams to critical exponents, from an empty store.

python benchmarks/exponents.py --loops 5     D = 3 against the published series and exponents
python benchmarks/exponents.py --dim 2       D = 2 through four loops
python benchmarks/exponents.py --seven       generation at seven loops, and a run's cost
"""

import argparse
import os
import random
import statistics
import tempfile
import time

import numpy as np
from feynkappa.theory.schemes.sampler import Valuation

from feynkappa.algebra.rounding import with_error
from feynkappa.batch.executor import Executor
from feynkappa.batch.values import ValueSettings, value_task
from feynkappa.progress import cores
from feynkappa.theory.generation import generate
from feynkappa.theory.schemes import renormalisation as chain
from feynkappa.theory.schemes.expansion import expand
from feynkappa.theory.schemes.rg_series import FUNCTIONS
from feynkappa.theory.summation.exponents import critical_exponents
from feynkappa.theory.summation.published import published

# From u² on. D = 3: Phi4tools (Sberveglieri and Spada, JHEP 05 (2024) 073), as tabulated by ReBar
# (CC BY 4.0). D = 2: Orlov and Sokolov.
SERIES = {
    (3, 1): (
        "1 -0.4224965706 0.3510695981 -0.3765268274 0.4955477 -0.749691",
        "0.0109739369 0.0009142223 0.0017962229 -0.000653698 0.00138781 -0.00169771",
        "0.0740740741 -0.0443102531 0.0395195688 -0.04440035 0.0603634 -0.093249",
    ),
    (3, 2): (
        "1 -0.4029629630 0.3149169424 -0.3179284832 0.3911026 -0.552450",
        "0.0118518519 0.0009873600 0.0018368107 -0.000586327 0.00125139 -0.00139514",
        "0.08 -0.0495134446 0.0407881055 -0.04376195 0.0555575 -0.080413",
    ),
    (2, 1): ("1 -0.716173621 0.930766443 -1.58238834 3.260", "", ""),
}
NAMES = dict(zip(FUNCTIONS, ("β", "η", "η₂"), strict=True))


def table(*rows):
    header, *body = rows
    for row in (header, ["---"] * len(header), *body):
        print("|", " | ".join(map(str, row)), "|")
    print()


def coefficient_rows(functions):
    for (dim, n), texts in SERIES.items():
        for name, text in zip(FUNCTIONS, texts, strict=True) if dim == functions.dim else ():
            pairs = zip(functions.at(n).series(name)[2:], text.split(), strict=False)
            for k, ((value, error), digits) in enumerate(pairs, 2):
                rounding = 10.0 ** -len(digits.partition(".")[2]) if "." in digits else 0
                spread = np.hypot(error, rounding if len(digits) > 4 else 1e-12)
                pull = f"{(value - float(digits)) / spread:+.1f}"
                yield n, f"{NAMES[name]}, u^{k}", f"{value:.8f}", f"{error:.1e}", digits, pull


def exponent_rows(analyses):
    for analysis in analyses:
        series = analysis.series
        _, reference = published(series.dim, series.n)
        methods = analysis.exponents, analysis.variational.get(series.loops)
        for name, (value, error) in reference.items():
            cells = [with_error(m[name].value, m[name].error) if m else "none" for m in methods]
            gap = f"{methods[0][name].value - value:+.4f}" if methods[0] else ""
            yield f"{series.n:g}", name, *cells, with_error(value, error), gap


def whole_chain(dim, loops):
    chain.rg_functions(dim, 3, jobs=1, cache=False)  # Compile the kernels.
    start = time.perf_counter()
    functions = chain.rg_functions(dim, loops)
    analyses = [critical_exponents(functions.at(n)) for n in (chain.USUAL_N if dim == 3 else [1])]
    seconds = time.perf_counter() - start
    worst = [max(c.error for a in analyses for c in a.series.series(name)) for name in FUNCTIONS]
    table(
        ("D", "Loops", "Cores", "Seconds", *(f"Largest error in {n}" for n in NAMES.values())),
        (dim, loops, cores(), f"{seconds:.0f}", *(f"{error:.1e}" for error in worst)),
    )
    header = (
        "N",
        "Coefficient",
        "Computed",
        "Error",
        "Published",
        "Difference/error, with its rounding",
    )
    table(header, *coefficient_rows(functions))
    header = ("N", "Exponent", "Borel", "Variational", "Published", "Borel − published")
    table(header, *exponent_rows(analyses))


def seven_loops(sample_size):
    """Estimate a run from a random sample of its integrals.

    The sample's first pass stands in for that of all integrals with as many loops, which lets the
    real allocation run. The sample is then refined as that allocation asks.
    """
    start = time.perf_counter()
    count = len(generate("phi4", 4, 8, one_pi=True, self_loops=False))
    generation = time.perf_counter() - start
    expansion = expand(3, 7)
    setup = time.perf_counter() - start - generation
    pieces, choice = list(expansion.integrals.items()), random.Random(0)
    groups = {}
    for i, (_, piece) in enumerate(pieces):
        groups.setdefault((piece.loops, piece.taylor is not None), []).append(i)
    samples = {
        kind: choice.sample(group, min(len(group), sample_size if kind[0] > 5 else 8))
        for kind, group in groups.items()
    }
    chain.rg_functions(3, 3, jobs=1, cache=False)  # Compile the kernels.
    with Executor(jobs=1, cache=False) as executor:

        def timed(i, rtol):
            task = value_task(*pieces[i], ValueSettings("direct", rtol, 0, 120.0, True), 1)
            begin = time.process_time()
            data = executor.run([task], "")[task.key]
            return float(data["value"]), float(data["error"]), time.process_time() - begin

        sampler, first = Valuation(expansion, ValueSettings(), executor, None), 0.0
        for kind, sample in samples.items():
            results = {i: timed(i, chain.PILOT_RTOL) for i in sample}
            first += len(groups[kind]) * statistics.mean(r[2] for r in results.values())
            for i in groups[kind]:
                sampler.values[i], sampler.errors[i], _ = (
                    results.get(i) or results[choice.choice(sample)]
                )
        jacobian = expansion.coefficients(sampler.values)[1]
        rtols = sampler.plan(chain.sensitivity(jacobian, chain.USUAL_N, chain.tolerances(7)))
        second = sum(
            len(groups[kind])
            * statistics.mean(timed(i, rtols[i])[2] if i in rtols else 0 for i in sample)
            for kind, sample in samples.items()
        )
    table(
        ("Seven loops, D = 3", ""),
        (f"Generating the {count} four-point diagrams", f"{generation:.1f} s"),
        (f"Finding the {len(pieces)} distinct integrals", f"{setup:.0f} s"),
        ("Integrals timed", sum(map(len, samples.values()))),
        ("First pass, estimated", f"{first / 60:.0f} core-minutes"),
        (
            f"Refining β to {chain.tolerances(7)[8]:.1e}, estimated",
            f"{second / 60:.0f} core-minutes",
        ),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dim", type=int, default=3)
    parser.add_argument("--loops", type=int, default=4)
    parser.add_argument("--seven", type=int, nargs="?", const=30, metavar="SAMPLE")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FEYNKAPPA_CACHE_DIR"] = folder
        if args.seven:
            seven_loops(args.seven)
        else:
            whole_chain(args.dim, args.loops)


if __name__ == "__main__":
    main()
