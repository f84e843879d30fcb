"""Who may ask, and how much. This sees each request before any route does."""

import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bifur.model.size_limits import MAX_FILE_BYTES
from bifur.service.answers import refused
from bifur.service.config import Config, is_loopback
from bifur.service.faults import Refusal

UPLOADS = "/v1/uploads"
_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?")
# The page itself holds no data, and has to load before it can ask for the token.
_OPEN = re.compile(r"/|/static/[\w.-]+")
_HEADERS = {
    # Plotly writes its own style sheet.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; frame-ancestors 'none'; form-action 'self'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Guard:
    def __init__(self, app: ASGIApp, config: Config) -> None:
        self.app, self.config = app, config

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        headers, received = Headers(scope=scope), 0
        limit = self.config.upload_megabytes * 10**6 if scope["path"] == UPLOADS else MAX_FILE_BYTES
        too_large = f"the request is larger than the limit of {limit:,} bytes"

        async def counted() -> Message:
            nonlocal received
            message = await receive()
            received += len(message.get("body", b""))
            if received > limit:
                raise HTTPException(413, too_large)
            return message

        async def marked(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        refusal = self._refusal(headers, bool(_OPEN.fullmatch(scope["path"])))
        if not refusal and int(headers.get("content-length", 0)) > limit:
            refusal = Refusal(413, "body", too_large)
        await (refused(refusal) if refusal else self.app)(scope, counted, marked)

    def _refusal(self, headers: Headers, is_open: bool) -> Refusal | None:
        host, token = headers.get("host", "").lower(), self.config.token
        named = _HOST.fullmatch(host)
        # A page that points its own name at this machine has no token, but has a foreign Host.
        if not named or not (token or is_loopback(named[1] or named[2])):
            return Refusal(403, "Host", "without a token, this service answers to localhost only")
        own_origins = f"http://{host}", f"https://{host}"
        if "origin" in headers and headers["origin"].lower() not in own_origins:
            return Refusal(403, "Origin", "pages from elsewhere may not use this service")
        if is_open:
            return None
        if headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return Refusal(403, "Sec-Fetch-Site", "pages from elsewhere may not use this service")
        scheme, _, given = headers.get("authorization", "").partition(" ")
        if token and not (
            scheme.lower() == "bearer" and hmac.compare_digest(given.encode(), token.encode())
        ):
            return Refusal(401, "Authorization", "send the service's token, as 'Bearer TOKEN'")
        return None
