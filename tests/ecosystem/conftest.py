import pytest
from ecosystem.existing import compiled

from mintframe.registry.catalog import catalog


@pytest.fixture
def c_library(compiler, tmp_path_factory):
    return compiled(compiler("gcc"), "integrands.c", tmp_path_factory.getbasetemp())


@pytest.fixture
def fortran_library(compiler, tmp_path_factory):
    return compiled(compiler("gfortran"), "integrands.f", tmp_path_factory.getbasetemp())


@pytest.fixture
def fresh_catalog():
    """Discovery runs anew in the test, and what the test registers does not outlive it."""
    catalog.cache_clear()
    yield
    catalog.cache_clear()
