"""The user's choices for the report."""

from dataclasses import dataclass

from mtinv.core.errors import MtinvError


@dataclass(frozen=True)
class ReportOptions:
    """How the waveforms are shown. MTINV's word for each option is in brackets.

    orientation: "portrait" or "landscape" pages in the waveform figure (orientation).
    sort_by: "distance", "azimuth", "back_azimuth", or "none" for the lines' order (sort_by_value).
    source_label: state the source at the top of the waveform figure (print_gmtwf_mt_info).
    correlation_label: state each station's shift and correlation (PltXcorLabel).
    decimate: draw only every nth sample, but at least 16 of each trace (decimate_factor).
    """

    orientation: str = "portrait"
    sort_by: str = "distance"
    source_label: bool = True
    correlation_label: bool = True
    decimate: int = 1

    def __post_init__(self) -> None:
        if self.orientation not in ("portrait", "landscape"):
            cause = f"unknown orientation {self.orientation!r}"
            raise MtinvError(cause, "Use portrait or landscape.")
        if self.sort_by not in ("distance", "azimuth", "back_azimuth", "none"):
            raise MtinvError(
                f"cannot sort by {self.sort_by!r}", "Use distance, azimuth, back_azimuth or none."
            )
        if not isinstance(self.decimate, int) or self.decimate < 1:
            raise MtinvError(f"cannot decimate by {self.decimate!r}", "Give a whole number from 1.")
