"""The map of all commands, for `mtinv --help`, `man 7 mtinv` and docs/commands.md.

It is plain data, so that showing it imports no other command.
"""

JOBS: dict[str, dict[str, str]] = {
    "Start here": {
        "mtdemo": "solve a synthetic event, offline",
        "mtauto": "solve an event from its origin and raw records",
        "mtreview": "review and refine solutions in the browser",
    },
    "Downloads and many events": {
        "mtfetch": "download an event from FDSN data centres",
        "mtcatalog": "solve a list of events; list and export them",
        "mtwatch": "solve earthquakes as they happen",
    },
    "By hand: MTINV's four steps": {
        "mkgrnlib": "1. compute libraries of Green's functions",
        "multithread_mkgrnlib": "the same, for a list of stations",
        "glib2inv": "2. filter the libraries for inversion",
        "sacdata2inv": "3. turn raw records into ground motion",
        "mtinv": "4. invert for the moment tensor",
    },
    "Centroid and source type": {
        "mtcentroid": "refine depth, epicentre and time with the tensor",
        "mteig": "map the fit of every source type",
        "mtscreen.py": "say whether a tensor suits an explosion",
    },
    "MTINV's scripted routine": {
        "unpack.csh": "sort a download into folders",
        "setupMT": "write the script that builds the libraries",
        "makepar": "write the scripts that run the inversion",
        "mtbestfit": "pick the best of a folder's runs",
        "list_MTdb.csh": "list the stored solutions",
        "print_MTdb.csh": "print one of them",
        "remove_MTdb.csh": "delete one, or all",
    },
    "Green's functions in and out": {
        "grnlib2sac": "write them, or synthetic seismograms, as SAC",
        "grn2Mxy": "write the response to each tensor element",
        "cps2glib": "import them from Computer Programs in Seismology",
        "hspec96_to_grnlib": "the same, for one station, with MTINV's words",
    },
    "With your own 3-D synthetics: CMT3D, GRID3D and FLEXWIN": {
        "gen_cmt_der": "write the perturbed sources to simulate",
        "xadd_frechet_derivatives": "make synthetics from the tensor's derivatives",
        "xadd_frechet_full": "the same, for another position too",
        "process_ds": "prepare records and synthetics",
        "flexwin": "pick the windows in which they agree",
        "write_flexwin_out": "gather the windows into one file",
        "write_flexwin_shift_weight": "add time shifts and weights to that file",
        "grid3d_flexwin": "search for the best double couple",
        "cmt3d_flexwin": "invert for the centroid moment tensor",
        "plot_flexwin": "draw the windows",
        "plot_data_and_syn": "draw records against synthetics",
        "plot_grid": "draw the misfit of the search",
    },
}

# The names under which CMT3D's users know the scripts.
OTHER_NAMES: dict[str, str] = {
    "xmake_frechet_cmtsolutions": "gen_cmt_der",
    "process_ds.py": "process_ds",
    "process_data_and_syn.pl": "process_ds",
    "write_flexwin_out.py": "write_flexwin_out",
    "prepare_meas_all.pl": "write_flexwin_out",
    "write_flexwin_shift_weight.py": "write_flexwin_shift_weight",
    "plot_flexwin.py": "plot_flexwin",
    "plot_data_and_syn.pl": "plot_data_and_syn",
    "plot_grid.pl": "plot_grid",
}

GROUPS = JOBS | {
    "Other names, as in CMT3D": {name: f"is {home}" for name, home in OTHER_NAMES.items()}
}


def overview() -> str:
    """The map as text for a terminal."""
    parts = ["All commands of this package, by job. Each has --help and a man page."]
    for title, commands in GROUPS.items():
        rows = [f"  {name:<30}{job}" for name, job in commands.items()]
        parts.append("\n".join([f"{title}:", *rows]))
    return "\n\n".join(parts)
