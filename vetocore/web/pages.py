"""Every page's route. The token in a path is its visitor's only credential."""

from starlette.routing import Route

from vetocore.deliberation.context import Context
from vetocore.web.ballot import ballot_route
from vetocore.web.joining import join_route
from vetocore.web.replies import static_file
from vetocore.web.room import room_route


def routes(context: Context) -> list[Route]:
    return [
        Route("/b/static/{version}/{name}", static_file),
        ballot_route(context),
        room_route(context),
        join_route(context),
    ]
