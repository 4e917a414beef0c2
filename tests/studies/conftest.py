import pytest

from symloss.numeric.fitting.results import diagnostics


@pytest.fixture
def without_diagnostics(monkeypatch):
    """Leave a fit only its own warnings, such as of a broken condition.

    The diagnostics profile the likelihood, which takes far longer than the fit.
    """
    monkeypatch.setattr(diagnostics, "diagnose", lambda fit, interval="wald": [])
