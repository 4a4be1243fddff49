"""The review's server: on this machine only, behind a token, and with no file but its reports."""

import json
import secrets
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from importlib import resources
from pathlib import Path
from typing import Any
from urllib.parse import urlencode

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from mtinv.app import catalog, pages
from mtinv.app.address import listen
from mtinv.app.choices import foreign_request
from mtinv.app.events import ReviewedEvent, Sessions, event_in_catalogue, event_in_folder
from mtinv.app.messages import error_text
from mtinv.app.save import save
from mtinv.app.session import Readers
from mtinv.core.errors import MtinvError
from mtinv.formats.base.files import read_bytes
from mtinv.formats.solutions.connection import transaction
from mtinv.jobs.history.catalogue import finish_changes
from mtinv.jobs.history.change import ConflictError, version
from mtinv.jobs.history.solutions import event_folder
from mtinv.report.page import PAGE

_LARGEST_REQUEST_BYTES = 2**20
_MEDIA_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
# The word of an event page's address that names the solution to start from.
_START = "solution"
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


def _field(body: Any, name: str, kind: type, default: Any = None) -> Any:
    """A value of a request's body, which must be of this type."""
    value = body.get(name, default) if isinstance(body, dict) else None
    if type(value) is not kind:
        raise foreign_request()
    return value


def _filters(request: Request) -> dict[str, str]:
    """The catalogue's part of an event page's query."""
    return {key: value for key, value in request.query_params.items() if key != _START}


def _static(content: bytes, media_type: str | None, _: Request) -> Response:
    return Response(content, media_type=media_type)


def _endpoint(answer: Callable[[Request, Any], Response]) -> Callable[..., Awaitable[Response]]:
    """An answer to a request and its JSON body, run in a thread, with its errors as text."""

    def answered(request: Request, content: bytes) -> Response:
        try:
            body = json.loads(content or "null")
        except (ValueError, RecursionError):
            body = None
        try:
            return answer(request, body)
        except (MtinvError, OSError) as error:
            return PlainTextResponse(error_text(error).encode(errors="replace"), 422)

    async def endpoint(request: Request) -> Response:
        content = b""
        async for part in request.stream():
            if len(content := content + part) > _LARGEST_REQUEST_BYTES:
                return PlainTextResponse("The request is too large.", 413)
        return await run_in_threadpool(answered, request, content)

    return endpoint


async def _guard(
    secret: str, request: Request, go_on: Callable[[Request], Awaitable[Response]]
) -> Response:
    """Another site can neither reach the review by a name of its own, nor send it requests."""
    host, token = request.headers.get("host", ""), [*request.scope["path"].split("/"), ""][1]
    if host.partition(":")[0] not in ("127.0.0.1", "localhost"):
        response: Response = PlainTextResponse("This Host is not served.", 403)
    elif request.headers.get("origin", f"http://{host}") != f"http://{host}":
        response = PlainTextResponse("Requests from another Origin are refused.", 403)
    elif not secrets.compare_digest(token.encode(errors="replace"), secret.encode()):
        response = PlainTextResponse("Open the address that mtreview has printed.", 403)
    else:
        response = await go_on(request)
    response.headers.update(_HEADERS)
    return response


class Review:
    """The `target` is an event's folder or a catalogue's database.

    The folder of one solution stands for its event's, and its number is the `start`.
    """

    def __init__(self, target: Path, readers: Readers) -> None:
        if not target.exists():
            raise MtinvError(
                "there is no such folder or database", "Give the out of mtauto.", target
            )
        self._database = None if target.is_dir() else target
        self.target, self.start = (target, None) if self._database else event_folder(target)
        self._sessions, self._root = Sessions(readers), "/"
        if self._database:
            with transaction(target, write=False):  # which refuses any other file
                pass
            finish_changes(target)
            return
        history = event_in_folder(self.target).required_history()
        if history.own is None or history.own.status == "solved":  # else the page gives the reason
            with self._sessions.using(history, self.start):
                pass

    def _event(self, request: Request) -> ReviewedEvent:
        if self._database:
            return event_in_catalogue(self._database, request.path_params["number"])
        return event_in_folder(self.target)

    def _links(self, request: Request) -> dict[str, str]:
        filters = _filters(request)
        links = {"root": self._root, "query": urlencode(filters)}
        if self._database:
            tail = f"?{links['query']}" if filters else ""
            links["back"] = f"../../{tail}"
            with suppress(MtinvError, OverflowError):  # the catalogue's page says what is wrong
                pair = catalog.neighbours(self._database, request.path_params["number"], filters)
                sides = zip(("previous", "next"), pair, strict=True)
                links |= {side: f"../{number}/{tail}" for side, number in sides if number}
        return links

    def _page(self, request: Request, _: Any) -> Response:
        event, links, message = ReviewedEvent(None, None), self._links(request), ""
        start = request.query_params.get(_START, "")[:9]
        try:
            history = (event := self._event(request)).required_history()
            with self._sessions.using(history, int(start) if start.isdecimal() else 0) as session:
                try:
                    solution = session.solve(session.start)
                except MtinvError as error:
                    solution, message = None, error_text(error)
                other = history.automatic or session.opened
                view = pages.event_view(session, session.start, solution, other)
                page = pages.event_page(event, session, view=view, message=message, links=links)
        except (MtinvError, OSError) as error:
            is_unsolved = not (event.history and event.history.automatic)
            message = "" if event.standing and is_unsolved and not start else error_text(error)
            page = pages.event_page(event, None, message=message, links=links)
        return HTMLResponse(page)

    def _history(self, request: Request, _: Any) -> Response:
        return HTMLResponse(pages.history_view(self._event(request), urlencode(_filters(request))))

    def _report(self, request: Request, _: Any) -> Response:
        history = self._event(request).required_history()
        solution = history.numbered(request.path_params["solution"])
        if (path := solution.path / PAGE).is_file() and not path.is_symlink():
            return HTMLResponse(read_bytes(path))
        with self._sessions.using(history, solution.number) as session:
            return HTMLResponse(pages.refitted_report(session))

    def _start(self, request: Request, body: Any) -> Response:
        """The step that starts from a solution."""
        history = self._event(request).required_history()
        with self._sessions.using(history, _field(body, "base", int)) as session:
            return JSONResponse(pages.opening(session))

    def _solve(self, request: Request, body: Any) -> Response:
        """Invert for a page's choices, and answer with its new view."""
        history, compared = self._event(request).required_history(), _field(body, "compare", int, 0)
        with self._sessions.using(history, _field(body, "base", int)) as session:
            controls = session.start.changed(body.get("choices"), session.models)
            other = next((one for one in history.solutions if one.number == compared), None)
            other = other or history.automatic or session.opened
            return HTMLResponse(pages.event_view(session, controls, session.solve(controls), other))

    def _save(self, request: Request, body: Any) -> Response:
        """Answer with the history's version, and unless that is a conflict, the saved number."""
        history, after = self._event(request).required_history(), _field(body, "version", str)
        comment, author = _field(body, "comment", str, ""), _field(body, "author", str, "")
        with self._sessions.using(history, _field(body, "base", int)) as session:
            solution = session.solve(session.start.changed(body.get("choices"), session.models))
            try:
                saved = save(session, solution, comment, self._database, author=author, after=after)
            except ConflictError as error:
                latest = version(self._event(request).required_history())
                return JSONResponse({"conflict": error_text(error), "version": latest})
        notes = [*saved.notes] if saved.is_new else ["It was in the history already."]
        number = saved.solution.number if saved.solution else 0
        return JSONResponse({"base": number, "version": version(saved.history), "notes": notes})

    def _catalog(self, _request: Request, _: Any) -> Response:
        return HTMLResponse(catalog.catalog_page(self._root, self.target.name))

    def _list(self, request: Request, _: Any) -> Response:
        return HTMLResponse(catalog.catalog_list(self.target, request.query_params))

    def application(self, token: str) -> Starlette:
        """The pages, under /TOKEN/."""
        self._root = f"/{token}/"
        event = "/event/{number:int}" if self._database else ""
        read: dict[str, Callable[[Request, Any], Response]] = {
            f"{event}/": self._page,
            f"{event}/history": self._history,
            f"{event}/report/{{solution:int}}": self._report,
        }
        if self._database:
            read |= {"/": self._catalog, "/list": self._list}
        routes = [Route(path, _endpoint(answer)) for path, answer in read.items()]
        for name, act in {"start": self._start, "solve": self._solve, "save": self._save}.items():
            routes.append(Route(f"{event}/{name}", _endpoint(act), methods=["POST"]))
        for file in (resources.files("mtinv.app") / "static").iterdir():
            content = partial(_static, file.read_bytes(), _MEDIA_TYPES.get(Path(file.name).suffix))
            routes.append(Route(f"/{file.name}", content))
        guard = Middleware(BaseHTTPMiddleware, dispatch=partial(_guard, token))
        return Starlette(routes=[Mount(f"/{token}", routes=routes)], middleware=[guard])


def serve(review: Review, port: int | None, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `ready` is told the address once it can be opened."""
    listener, address = listen(review.target, port)
    with listener:
        query = f"?{_START}={review.start}" if review.start else ""
        ready(f"http://127.0.0.1:{address.port}/{address.token}/{query}")
        application = review.application(address.token)
        config = uvicorn.Config(application, log_level="error", lifespan="off", ws="none")
        uvicorn.Server(config).run([listener])
