"""The work of `glib2inv`: from a folder's libraries to its `.ginv` files."""

from collections.abc import Callable
from pathlib import Path

from mtinv.core.cores import across_threads
from mtinv.core.errors import MtinvError
from mtinv.core.greens import GreensLibrary
from mtinv.core.traces import Kernels
from mtinv.formats.base.file_names import library_name
from mtinv.formats.classic.parfile import read_parameters
from mtinv.formats.greens.sac_dump import dump_functions
from mtinv.formats.greens.sac_import import read_element_functions, read_ten_functions
from mtinv.glib2inv import make_kernels, processed_functions
from mtinv.jobs.sac_dumps import dump_synthetics
from mtinv.jobs.workspace import read_line_library, write_kernels

_SAC_READERS = {"ten": read_ten_functions, "elements": read_element_functions}


def prepare_kernels(
    par: str,
    source: str,
    warn: Callable[[str], None],
    *,
    functions: bool,
    synthetics: bool,
    parallel: bool,
) -> dict[Path, Kernels]:
    """Write the kernels of each station line, and return them by file.

    `source` is "library", or "ten" or "elements" for SAC files. `functions` and `synthetics` add
    SAC files of the processed functions, and of the parameter file's own source.
    """
    parameters = read_parameters(par)
    event = parameters.event
    if synthetics and event.tensor is None:
        cause = "dumpsac needs a source"
        raise MtinvError(cause, "Give strike, dip, rake and Mw in EV, or an MT line.", par)

    def process(index: int) -> tuple[GreensLibrary, Path | None, Kernels]:
        with parameters.blamed(index):
            if source in _SAC_READERS:
                library, path = _SAC_READERS[source](parameters.lines[index], event), None
            else:
                library, path = read_line_library(parameters, index)
            return library, path, make_kernels(library, parameters.lines[index])

    # Every line is processed before any is written, so that a bad line changes nothing.
    indices = range(len(parameters.lines))
    results = across_threads(process, indices) if parallel else list(map(process, indices))
    written = {}
    for index, (library, path, kernels) in enumerate(results):
        site = kernels.site
        written[write_kernels(index, kernels, path)] = kernels
        if functions:
            processed = processed_functions(library, site.line, site.window)
            name = path.name if path else library_name(site.station, site.line.model)
            dump_functions(".", name, index, library, processed, site.window, event.time)
        if synthetics:
            dump_synthetics(index, kernels, event, warn)
    return written
