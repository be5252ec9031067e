"""What becomes of each key of powheg.input that concerns integration or generation.

All others describe the physics, and go to the program as they are.
"""

import math
from collections.abc import Iterable
from typing import Any

import mintframe as mf
from mintframe_powheg._input import Input, Value
from mintframe_powheg._program import Facts
from mintframe_powheg._weights import WEIGHTS_FILE

FOLDS = ("foldcsi", "foldy", "foldphi")
# Honoured here, so the program need not read them.
_OURS = ("numevts", "iseed", "rwl_file", "rwl_group_events", "storeinfo_rwgt", *FOLDS)
# These may change after training: the first not among the jobs of one file, the others freely.
OF_JOBS = ("xupbound", "storeinfo_rwgt")
_OF_RUNS = ("lhapdf6maxsets",)
# By what takes their place. The program never sees them.
_REPLACED = {
    "the budget of [train]": "ncall1 itmx1 ncall2 itmx2 ncall1rm itmx1rm ncall2rm itmx2rm",
    "a saved sampler": "use-old-grid use-old-ubound fixedgrid stage2init ncallfrominput",
    "workers and jobs": "manyseeds maxseeds parallelstage xgriditeration "
    "check_bad_st1 check_bad_st2",
    "the seed": "rand1 rand2",
    "the envelope": "fastbtlbound storemintupb mintupbratlim mintupbxless StoredubNoOutliers "
    "compress_upb ubexcess_correct skipextratests",
    "events that always keep their sign": "withnegweights",
    "the sinks": "compress_lhe clobberlhe flg_debug ubsigmadetails rwl_format_rwgt lhrwgt_id "
    "lhrwgt_descr lhrwgt_group_name lhrwgt_group_combine",
}
_SUBSTITUTE = {key: what for what, keys in _REPLACED.items() for key in keys.split()}
# Refused if they are 1, which turns them on.
_REFUSED = {
    "compute_rwgt": "name the weights in rwl_file, and run mintframe-reweight on the file",
    "rwl_add": "remove it, and run mintframe-reweight on the file",
    "fakevirt": "the integral and the events would have a made-up virtual term. Set it to 0",
    "testplots": "set it to 0, and run the process's lhef_analysis on the event file",
    "fullrwgt": "variations leave the hardest emission as it is",
    "nnlops": "the NNLO weights are added by POWHEG's own writer",
    "pdfreweight": "events have no #pdf lines. Name other densities in rwl_file",
    "noevents": "use a card without an event file, with a histogram sink",
    "testsuda": "run that test with POWHEG's own program",
}
# What the program gets in place of the user's keys. A program that was built without our Fortran
# ends at once, as it has no calls for its second stage.
_FIXED: dict[str, Value] = {
    **dict.fromkeys(("numevts", "ncall1", "itmx1", *FOLDS), 1),
    **dict.fromkeys(("ncall2", "itmx2", "use-old-grid", "use-old-ubound"), 0),
    **dict.fromkeys(("withnegweights", "skipextratests", "clobberlhe", "storeinfo_rwgt"), 1),
    "rwl_file": WEIGHTS_FILE,
}
# POWHEG varies the weights of so many events at once, unless rwl_group_events says otherwise.
_GROUPED = 1000
# Training's first iterations do nearly as well with so many times fewer calls as POWHEG is given.
_FEWER_CALLS = 10
# For each stage, the fewest calls with which the excess can be calibrated.
_LEAST_POINTS = 20_000
# With so many real terms a call costs some hundred of an emulator's, and the fit is soon repaid.
# That takes emission from the final state too: without it, the Born is nearly as good a bound.
_COSTLY_TERMS = 100
# Half of the second stage's calls then go to the fit.
_LEAST_EMULATED = 60_000
# Calls are slow, so blocks are small: workers share them better, and a kill loses less.
_BLOCK_CALLS = 2048


def for_program(given: Input) -> dict[str, Value]:
    """The keys that the program gets, with the user's first."""
    for key, reason in _REFUSED.items():
        if given.values.get(key) == 1:
            raise mf.ArgumentError(f"{given.path}: {key} 1 cannot be honoured: {reason}")
    given.count("nubound")
    return _passed_on(given) | _FIXED


def of_training(given: Input) -> dict[str, Value]:
    """The keys that a training holds for."""
    free = {*OF_JOBS, *_OF_RUNS}
    keys = {key: value for key, value in _passed_on(given).items() if key not in free}
    return keys | {key: float(given.count(key, 1)) for key in FOLDS}


def events_at_once(given: Input) -> int:
    return given.count("rwl_group_events", _GROUPED)


def _passed_on(given: Input) -> dict[str, Value]:
    dropped = {*_OURS, *_SUBSTITUTE, *_REFUSED}
    return {key: value for key, value in given.values.items() if key not in dropped}


def account(given: Input, unread: Iterable[str], doubtful: Iterable[str]) -> str:
    """Names every key that is not honoured.

    ``unread`` are those that the program never asked for, and ``doubtful`` is among the weights.
    """
    groups = {
        f"replaced by {what}": [key for key in given.values if _SUBSTITUTE.get(key) == what]
        for what in _REPLACED
    }
    groups["not read by this program"] = [key for key in unread if key not in (*_FIXED, *_OF_RUNS)]
    groups["among the weights, without effect unless the process reads it"] = list(doubtful)
    return "; ".join(f"{what}: {', '.join(keys)}" for what, keys in groups.items() if keys)


def run_defaults(given: Input, facts: Facts) -> dict[str, Any]:
    """As in POWHEG, a remnant adds as many calls again."""
    parts = 1 + facts.has_remnant

    def budget(stage: int) -> int:
        calls = given.count(f"ncall{stage}", 0, 0) * given.count(f"itmx{stage}", 1, 0)
        return parts * max(calls // _FEWER_CALLS, _LEAST_POINTS)

    defaults: dict[str, Any] = {
        "adapt_points": budget(1),
        "points": budget(2),
        "block_calls": _BLOCK_CALLS,
    }
    if facts.real_terms >= _COSTLY_TERMS and facts.regions > 1 and not facts.born_only:
        least = _LEAST_EMULATED // math.prod(given.count(key, 1) for key in FOLDS)
        defaults |= {"emulator": "network", "points": max(defaults["points"], least)}
    # POWHEG draws again where a value is not finite, which inflates its result.
    defaults |= {"nonfinite": "zero", "max_excess": "auto"}
    return defaults | _if_positive(given, events="numevts", seed="iseed")


def _if_positive(given: Input, **keys: str) -> dict[str, int]:
    """As in POWHEG, 0 or less asks for nothing."""
    counts = {name: given.count(key, 0, least=-(10**6)) for name, key in keys.items()}
    return {name: count for name, count in counts.items() if count > 0}
