import pytest
from optional import needed


@pytest.fixture(scope="module", autouse=True)
def pythias_grids(request):
    """A module that imports one of these reads parton densities that come with Pythia."""
    if {"EXAMPLES", "GRIDS", "LO_GRID", "NLO_GRID"} & vars(request.module).keys():
        needed("pythia8mc")
