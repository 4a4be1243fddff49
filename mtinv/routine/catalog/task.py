"""One event of a catalogue, as a worker runs it."""

from dataclasses import dataclass, replace
from pathlib import Path

from mtinv.auto.options import Job
from mtinv.core.errors import MtinvError, NoSolutionError
from mtinv.core.notices import Notice
from mtinv.core.parameters import Event
from mtinv.formats.solutions.entries import Document, Status
from mtinv.jobs.history.solutions import StoredSolution
from mtinv.routine.fetch.centres import Access


@dataclass(frozen=True)
class Task:
    """Paths are absolute. With `fdsn`, the records are first downloaded into `folder`/download.

    `number` is the event's in the database, and `inputs` a digest of the origin and the words. If
    an earlier run had the same, `earlier` is the digest of the content that it read. `renew`
    fetches all anew, and `keep_runs` limits the automatic solutions that keep their libraries.
    A trial is a run beside the folder that the catalogue has for the event, and is not entered.
    """

    event: Event
    job: Job
    folder: Path
    fdsn: Access | None
    inputs: str
    number: int
    is_trial: bool = False
    earlier: str | None = None
    renew: bool = False
    keep_runs: int | None = None


@dataclass(frozen=True)
class Outcome:
    """How an event ended. `warnings` are those of its download, which may be `incomplete`.

    `content` is a digest of the records and responses. If it is the task's earlier one, the event
    was not run again. Otherwise its files are in a `draft`, which has yet to join its history.
    """

    status: Status
    reason: str = ""
    document: Document | None = None
    warnings: tuple[str, ...] = ()
    incomplete: bool = False
    content: str = ""
    draft: StoredSolution | None = None

    def repeats(self, task: Task) -> bool:
        """Whether the earlier result stands."""
        return bool(self.content) and self.content == task.earlier


def run_task(task: Task) -> Outcome:
    """Solve the event. Whatever goes wrong becomes its outcome."""
    from mtinv.jobs.auto_folder import draft_event
    from mtinv.routine.catalog.digest import content_digest

    job, ended = task.job, Outcome("failed")
    try:
        if not task.folder.parent.is_dir():
            raise MtinvError("cannot be seen", "Use a folder that all workers share.", task.folder)
        if task.fdsn:
            from mtinv.auto.rules import read_rules
            from mtinv.routine.fetch.download import fetch_event
            from mtinv.routine.fetch.selection import Selection

            ended = replace(ended, incomplete=True)
            folder, selection = task.folder / "download", Selection(rules=read_rules(job.rules))
            fetched = fetch_event(
                task.fdsn, task.event, folder, selection=selection, renew=task.renew
            )
            job = replace(job, path=str(fetched.waveforms), respdir=str(fetched.responses))
            ended = replace(ended, warnings=fetched.warnings, incomplete=not fetched.complete)
        ended = replace(ended, content=content_digest(task.event, job))
        if ended.repeats(task):
            return ended
        notes = [Notice("download", text) for text in ended.warnings]
        draft = draft_event(task.event, job, task.folder, notes).draft
        document = draft.document()
        return replace(
            ended, status=draft.status, reason=draft.reason, document=document, draft=draft
        )
    except NoSolutionError as error:
        return replace(ended, status="no solution", reason=str(error).removeprefix("no solution: "))
    except (MtinvError, OSError) as error:
        return replace(ended, reason=str(error))
    except Exception as error:  # noqa: BLE001 (one event never stops the others)
        cause = f"{type(error).__name__}: {error}; mtauto on this event shows where"
        return replace(ended, reason=cause)
