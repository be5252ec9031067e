import pytest
from optional import needed
from physics import stand_in


@pytest.fixture(scope="module", autouse=True)
def pythias_grids(request):
    """A module that imports one of these reads parton densities that come with Pythia."""
    if {"EXAMPLES", "GRIDS", "LO_GRID", "NLO_GRID"} & vars(request.module).keys():
        needed("pythia8mc")


@pytest.fixture(scope="module")
def library_cache(compiler, tmp_path_factory):
    """Where folders are compiled to. All modules share it, so each is compiled once."""
    compiler("gfortran")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder := tmp_path_factory.getbasetemp() / "cache"))
        yield folder / "mintframe"


@pytest.fixture(scope="session")
def w_jet(tmp_path_factory):
    commands = "define p = g u c d s u~ c~ d~ s~\ngenerate p p > l vl j\n"
    return stand_in.write(tmp_path_factory.mktemp("w jet"), stand_in.W_AND_JET, commands=commands)


@pytest.fixture(scope="session")
def others(tmp_path_factory):
    return stand_in.write(tmp_path_factory.mktemp("others"), stand_in.OTHERS, prefixed=True)


@pytest.fixture(scope="session")
def neutral(tmp_path_factory):
    return stand_in.write(tmp_path_factory.mktemp("neutral"), stand_in.NEUTRAL)
