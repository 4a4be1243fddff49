"""A solution in the field's formats: QuakeML, a CMTSOLUTION and a line for psmeca."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mtinv.core.geometry import wrap_longitude
from mtinv.formats.base.files import PathLike
from mtinv.formats.base.ledger import write_outputs
from mtinv.formats.base.text import parse_time, printable
from mtinv.formats.events.cmtsolution import CmtSolution, Hypocentre, format_cmtsolution
from mtinv.formats.solutions.document import document_tensor, event_name
from mtinv.formats.solutions.psmeca import format_psmeca
from mtinv.formats.solutions.quakeml import format_quakeml

EXPORT_NAMES = ("solution.xml", "CMTSOLUTION", "solution.psmeca")


def to_cmtsolution(document: dict[str, Any]) -> CmtSolution:
    """The stated origin as the hypocentre, and the solution as the centroid."""
    event, name = document["event"], event_name(document)
    hypocentre = Hypocentre(
        parse_time(event["time"]),
        event["latitude"],
        wrap_longitude(event["longitude"]),
        document["depth_km"] if event["depth_km"] is None else event["depth_km"],
        mb=event["magnitude"] or 0.0,
        region=printable(event["comment"]).strip() or name,
    )
    cmt = CmtSolution(
        header=hypocentre.header,
        name=name,
        time_shift_s=0.0,
        half_duration_s=document["duration_s"] / 2,
        latitude=document["latitude"],
        longitude=wrap_longitude(document["longitude"]),
        depth_km=document["depth_km"],
        tensor=document_tensor(document),
    )
    # The shift counts from the header's time, which is rounded.
    shift = parse_time(document["centroid_time"]) - cmt.hypocentre.time
    return replace(cmt, time_shift_s=shift.total_seconds())


def write_exports(
    document: dict[str, Any], folder: PathLike, inputs: Iterable[PathLike] = ()
) -> list[Path]:
    """Write the files of `EXPORT_NAMES` as `write_outputs` does, and return their paths."""
    cmt = format_cmtsolution(to_cmtsolution(document))
    texts = (format_quakeml([document]), cmt, format_psmeca([document]))
    return write_outputs(
        folder, dict(zip(EXPORT_NAMES, map(str.encode, texts), strict=True)), inputs
    )
