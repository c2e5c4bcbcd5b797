import pytest

from feynkappa.series import engine


@pytest.fixture(params=[0, 2], ids=["exact", "modular"])
def arithmetic(request, monkeypatch):
    """Run every core on rationals, or every core modulo primes, whatever its size."""
    priced = engine.cost
    monkeypatch.setattr(engine, "cost", lambda *x: priced(*x)._replace(threads=request.param))
