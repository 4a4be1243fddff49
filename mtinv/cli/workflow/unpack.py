"""`unpack.csh`: a data centre's bundle, laid out for setupMT."""

from mtinv.cli.common.parser import Arguments, Command, warn
from mtinv.core.errors import UsageError

COMMAND = Command(
    "unpack.csh",
    "lay out a download as Data, Resp and dev",
    "Puts the records of a tar or zip file into Data and their responses into Resp, under MTINV's "
    "names, with the lists rdseed.stations, stations.csv and stations.channels.csv. "
    "dev/setupMT.csh has an example call. It deletes and replaces nothing.",
    (),
    {"EXAMPLE": "    unpack.csh download.tar && cd dev"},
    operands="ARCHIVE",
)


@COMMAND.entry_point
def main(args: Arguments) -> None:
    from mtinv.jobs.scripts.unpack import unpack

    if len(args.operands) != 1:
        raise UsageError("it takes one archive", "Write: unpack.csh download.tar")
    warnings: list[str] = []
    folders = [path.parent.name for path in unpack(args.operands[0], warnings)]
    warn(*warnings)
    print(f"{folders.count('Data')} files in Data, {folders.count('Resp')} in Resp. Next: cd dev")
