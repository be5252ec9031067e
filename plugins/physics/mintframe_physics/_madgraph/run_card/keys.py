"""The keys of a run card at leading order, with the values that MadEvent takes for absent ones."""

Value = bool | int | float | str | list[str] | dict[str, str]

SPECIES = "jbal"  # jets, b quarks, photons and charged leptons
DISTANCES = ("jj", "bb", "ll", "aa", "bj", "aj", "jl", "ab", "bl", "al")
RANKS = (1, 2, 3, 4)


def _ranges(lows: list[str], highs: list[str]) -> dict[str, Value]:
    """A negative upper limit is none."""
    return {**dict.fromkeys(lows, 0.0), **dict.fromkeys(highs, -1.0)}


_BARE = [
    *(f"{variable}{s}" for variable in ("pt", "e") for s in SPECIES),
    *(f"dr{pair}" for pair in DISTANCES),
    *(f"mm{s}{s}" for s in SPECIES),
    "misset",
    "mmnl",
]
_WITH_MIN = [
    *(f"pt{s}{k}" for s in "jl" for k in RANKS),
    *(f"ht{k}" for k in RANKS[1:]),
    "htj",
    "iht",
    "ptll",
]

HONOURED: dict[str, Value] = {
    **_ranges(_BARE, [f"{key}max" for key in _BARE]),
    **_ranges([f"{key}min" for key in _WITH_MIN], [f"{key}max" for key in _WITH_MIN]),
    **_ranges([f"eta{s}min" for s in SPECIES], [f"eta{s}" for s in SPECIES]),
    **dict.fromkeys([f"xpt{s}" for s in SPECIES], 0.0),
    **dict.fromkeys(["dsqrt_shat", "ptheavy", "ptgmin", "xetamin", "deltaeta"], 0.0),
    **dict.fromkeys(["drjj", "drll", "draa", "draj", "drjl", "dral", "r0gamma"], 0.4),
    **{"ptj": 20.0, "pta": 10.0, "ptl": 10.0, "etaj": 5.0, "etaa": 2.5, "etal": 2.5},
    **{"xn": 1.0, "epsgamma": 1.0, "isoem": True, "cutuse": 0},
    **{f"{variable}_{end}_pdg": {} for variable in ("pt", "e", "eta") for end in ("min", "max")},
    **{"mxx_min_pdg": {}, "mxx_only_part_antipart": {}},
    **{"bwcutoff": 15.0, "cut_decays": False, "maxjetflavor": 4},
    **{"small_width_treatment": 1e-6, "time_of_flight": -1.0, "tmin_for_channel": -1.0},
    **{"ktdurham": -1.0, "ptlund": -1.0, "dparameter": 0.4},
    "pdgs_for_merging_cut": ["21", "1", "2", "3", "4", "5", "6"],
    **{"nevents": 10_000, "iseed": 0},
    **{"lpp1": 1, "lpp2": 1, "ebeam1": 6500.0, "ebeam2": 6500.0},
    **dict.fromkeys(["pdlabel", "pdlabel1", "pdlabel2"], "nn23lo1"),
    "lhaid": 230000,
    **dict.fromkeys(["fixed_ren_scale", *(f"fixed_fac_scale{i}" for i in ("", 1, 2))], False),
    **dict.fromkeys(["scale", "dsqrt_q2fact1", "dsqrt_q2fact2"], 91.188),
    **{"dynamical_scale_choice": -1, "scalefact": 1.0, "sde_strategy": 1},
    "me_frame": ["1", "2"],
    **{"use_syst": True, "systematics_program": "systematics"},
    "systematics_arguments": ["--mur=0.5,1,2", "--muf=0.5,1,2", "--pdf=errorset"],
    **{"sys_scalefact": ["0.5", "1", "2"], "sys_pdf": "errorset", "sys_scalecorrelation": -1},
}

# These say how many events there are, and which further weights they have.
OF_THE_RUN = {
    *("nevents", "iseed", "use_syst", "systematics_program", "systematics_arguments"),
    *("sys_scalefact", "sys_pdf", "sys_scalecorrelation"),
}

# These are refused unless they have this value, by what another value asks for.
REFUSED: dict[str, dict[str, Value]] = {
    "MLM matching, only CKKW-L merging with the cut ktdurham or ptlund": {
        **{"ickkw": 0, "xqcut": 0.0, "xmtcentral": 0.0},
    },
    "polarised beams": {"polbeam1": 0.0, "polbeam2": 0.0},
    "beams of ions": {
        **{"nb_proton1": 1, "nb_proton2": 1, "nb_neutron1": 0, "nb_neutron2": 0},
        **{"mass_ion1": -1.0, "mass_ion2": -1.0},
    },
    "a bias": {"bias_module": "none"},
    "Fortran of your own": {"custom_fcts": []},
    "another measure for clustering": {"ktscheme": 1, "d": 1.0, "chcluster": False},
    "running couplings other than αs": {
        **{"fixed_couplings": True, "fixed_extra_scale": False, "mue_over_ref": 1.0},
    },
    "an upper limit on the total mass, which the option cuts can give": {"dsqrt_shatmax": -1.0},
    "boosted events": {"boost_event": False},
    "weights that do not average to the cross section": {"event_norm": "average"},
}

# These limits are off at any value up to 0.
OFF_UP_TO_ZERO = {"xqcut", "xmtcentral"}

# These steer how MadEvent works or writes, or matter only together with a key that is refused.
WITHOUT_EFFECT = {
    *("run_tag", "gridpack", "gridrun", "gseed", "python_seed", "lhe_version", "keep_log"),
    *("nhel", "limhel", "bypass_check", "mc_grouped_subproc", "job_strategy", "hard_survey"),
    *("second_refine_treshold", "survey_splitting", "refine_evt_by_job"),
    *("survey_nchannel_per_job", "vector_size", "nb_warp"),
    *("hel_recycling", "hel_filtering", "hel_splitamp", "hel_zeroamp"),
    *("global_flag", "aloha_flag", "matrix_flag", "bias_parameters", "ievo_eva", "mue_ref_fixed"),
    *("highestmult", "alpsfact", "pdfwgt", "asrwgtflavor", "clusinfo", "auto_ptj_mjj"),
    *("issgridfile", "sys_alpsfact", "sys_matchscale"),
    *("ptonium", "etaonium"),  # MadEvent has no code for them
}
