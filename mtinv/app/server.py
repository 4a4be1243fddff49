"""The review's server: on this machine only, behind a token, and with no file of the user's."""

import json
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable
from importlib import resources
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route

from mtinv.app import pages
from mtinv.app.save import save
from mtinv.app.session import Readers, Session, folder_version
from mtinv.core.errors import MtinvError
from mtinv.formats.solutions.connection import transaction
from mtinv.formats.solutions.entries import read_entry
from mtinv.jobs.history.change import ConflictError

_LARGEST_REQUEST_BYTES = 2**20
_OPEN_EVENTS = 4
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data:; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Review:
    """An event's folder, or a catalogue's database. Requests take turns."""

    def __init__(self, target: Path, readers: Readers) -> None:
        self.token = secrets.token_urlsafe(16)
        self._target, self._readers, self._turn = target, readers, threading.Lock()
        self._database = None if target.is_dir() else target
        self._sessions: dict[tuple[Path, str], Session] = {}
        if not target.exists():
            raise MtinvError(
                "there is no such folder or database", "Give the out of mtauto.", target
            )
        if self._database:
            with transaction(target, write=False):  # which refuses any other file
                pass
        else:
            self._session(None)

    def _session(self, number: int | None, version: str | None = None) -> Session:
        """The event as a page has `version` of it, if that is still open, or else as it is now."""
        folder = self._target
        if self._database:
            entry = read_entry(self._database, number) if number and number < 2**62 else None
            if entry is None or entry.folder is None:
                raise MtinvError("the catalogue has no folder for this event")
            folder = self._database.resolve().parent / entry.folder
        key = (folder, version or folder_version(folder))
        session = self._sessions.pop(key, None) or Session(folder, self._readers)
        if session.version != key[1]:
            raise ConflictError(
                "the event has been written since the page was opened", "Reload it."
            )
        self._sessions[key] = session
        for old in list(self._sessions)[:-_OPEN_EVENTS]:
            del self._sessions[old]
        return session

    def _page(self, request: Request, _: Any) -> Response:
        number = request.path_params.get("number")
        if self._database and number is None:
            return HTMLResponse(pages.catalog_page(f"/{self.token}/", self._database.name))
        session, solution, message = self._session(number), None, ""
        try:
            solution = session.solve(session.start)
        except MtinvError as error:
            message = str(error)
        view = pages.event_view(session, session.start, solution)
        return HTMLResponse(
            pages.event_page(session, view, message, f"/{self.token}/", bool(number))
        )

    def _list(self, request: Request, _: Any) -> Response:
        return HTMLResponse(pages.catalog_list(self._target, request.query_params))

    def _act(self, request: Request, body: Any) -> Response:
        """Invert for a page's choices, and answer with its new view; or save."""
        if not isinstance(body, dict) or not isinstance(body.get("version"), str):
            raise MtinvError("the request is not one of this page", "Reload it.")
        session = self._session(request.path_params.get("number"), body["version"])
        controls = session.start.changed(body.get("choices"), session.models)
        solution = session.solve(controls)
        if request.url.path.endswith("/save"):
            notes = save(session, solution, str(body.get("comment", "")), self._database).notes
            return PlainTextResponse(" ".join(notes))
        return HTMLResponse(pages.event_view(session, controls, solution))

    def _endpoint(
        self, answer: Callable[[Request, Any], Response]
    ) -> Callable[..., Awaitable[Response]]:
        def in_turn(request: Request, content: bytes) -> Response:
            try:
                body = json.loads(content or "null")
            except (ValueError, RecursionError):
                body = None
            try:
                with self._turn:
                    return answer(request, body)
            except (MtinvError, OSError) as error:
                text = str(error).encode(errors="replace")
                return PlainTextResponse(text, 409 if isinstance(error, ConflictError) else 422)

        async def endpoint(request: Request) -> Response:
            content = b""
            async for part in request.stream():
                if len(content := content + part) > _LARGEST_REQUEST_BYTES:
                    return PlainTextResponse("The request is too large.", 413)
            return await run_in_threadpool(in_turn, request, content)

        return endpoint

    async def _guard(
        self, request: Request, go_on: Callable[[Request], Awaitable[Response]]
    ) -> Response:
        """Another site can neither reach the review by a name of its own, nor send it requests."""
        host, token = request.headers.get("host", ""), [*request.scope["path"].split("/"), ""][1]
        if host.partition(":")[0] not in ("127.0.0.1", "localhost"):
            response: Response = PlainTextResponse("This Host is not served.", 403)
        elif request.headers.get("origin", f"http://{host}") != f"http://{host}":
            response = PlainTextResponse("Requests from another Origin are refused.", 403)
        elif not secrets.compare_digest(token.encode(errors="replace"), self.token.encode()):
            response = PlainTextResponse("Open the address that mtreview has printed.", 403)
        else:
            response = await go_on(request)
        response.headers.update(_HEADERS)
        return response

    def application(self) -> Starlette:
        script = (resources.files("mtinv.app") / "static" / "review.js").read_bytes()
        page, act = self._endpoint(self._page), self._endpoint(self._act)
        event = "/event/{number:int}" * bool(self._database)
        routes = [
            Route("/review.js", lambda _: Response(script, media_type="text/javascript")),
            Route(f"{event}/", page),
            *(Route(f"{event}/{name}", act, methods=["POST"]) for name in ("solve", "save")),
        ]
        if self._database:
            routes += [Route("/", page), Route("/list", self._endpoint(self._list))]
        guard = Middleware(BaseHTTPMiddleware, dispatch=self._guard)
        return Starlette(routes=[Mount(f"/{self.token}", routes=routes)], middleware=[guard])


def serve(review: Review, port: int, ready: Callable[[str], None]) -> None:
    """Serve until interrupted. `ready` is told the address once it can be opened."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        cause = f"port {port} cannot be used ({error.strerror})"
        raise MtinvError(cause, "Give another port=, or none.") from error
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        ready(f"http://127.0.0.1:{listener.getsockname()[1]}/{review.token}/")
        config = uvicorn.Config(review.application(), log_level="error", lifespan="off", ws="none")
        uvicorn.Server(config).run([listener])
