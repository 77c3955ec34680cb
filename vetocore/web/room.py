"""The screen for a projector. Its address is the join link's, so it shows only what anyone who joins could see."""

from datetime import datetime

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from vetocore.core.errors import VetocoreError
from vetocore.deliberation.context import Context
from vetocore.deliberation.hosting.links import NoSuchLink
from vetocore.deliberation.hosting.room import room_view
from vetocore.web.qr import qr_image_address
from vetocore.web.replies import Replies

RELOAD_SECONDS = 3


def room_route(context: Context) -> Route:
    def respond(token: str, replies: Replies) -> Response:
        try:
            room = room_view(context, token)
        except NoSuchLink:
            return replies.message(404, "join_replaced")
        except VetocoreError:  # Its message names the server's paths.
            return replies.message(503, "server_problem")
        replies.prefer(room.deliberation.language)
        deadline = room.deliberation.deadline
        return replies.page(
            "room.html",
            room=room,
            qr=qr_image_address,
            deadline=datetime.fromisoformat(deadline) if deadline else None,
            seconds=RELOAD_SECONDS,
        )

    async def room(request: Request) -> Response:
        return await run_in_threadpool(respond, request.path_params["token"], Replies(request))

    return Route("/j/{token}/screen", room)
