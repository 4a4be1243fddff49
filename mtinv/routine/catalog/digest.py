"""What an event's result depends on in its records, responses and station list."""

import hashlib
import re
from contextlib import suppress
from datetime import timedelta
from pathlib import PurePath

from mtinv.auto.options import Job
from mtinv.core.errors import MtinvError
from mtinv.core.parameters import Event
from mtinv.formats.base.archives import walk
from mtinv.formats.seismic.sds import is_day_folder
from mtinv.formats.seismic.waveforms import is_metadata, read_records

# This holds the windows of all but the greatest earthquakes, and the noise before them.
_BEFORE, _AFTER = timedelta(minutes=10), timedelta(minutes=25)
# What differs between two downloads of the same StationXML.
_MADE = re.compile(rb"<(Created|ModuleURI)>[^<]*")


def _metadata_digest(path: str) -> bytes:
    """Of the responses and station lists under a path."""
    digests = []
    for member in walk(path, [], is_day_folder):
        with suppress(MtinvError):
            if is_metadata(member):
                # A file's name may tell the channel.
                name = PurePath(member.name).name.encode(errors="replace")
                content = _MADE.sub(b"", bytes(member.content()))
                digests.append(hashlib.sha256(name + content).digest())
    return b"".join(sorted(digests))


def content_digest(event: Event, job: Job) -> str:
    """A digest that changes with the event's own samples and headers, and with any metadata.

    Another event's records may be added to the same archive without changing it.
    """
    digest = hashlib.sha256()
    for record in read_records(job.path, event.time - _BEFORE, event.time + _AFTER)[0]:
        header = {
            key: value for key, value in vars(record).items() if key not in ("samples", "source")
        }
        digest.update(repr(header).encode() + record.samples.tobytes())
    for path in filter(None, (job.respdir or job.path, job.stadb)):
        digest.update(_metadata_digest(path))
    return digest.hexdigest()[:32]
