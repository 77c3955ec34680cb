"""Every page's route. The token in a path is its visitor's only credential."""

from starlette.routing import Route

from vetocore.deliberation.context import Desk
from vetocore.web.ballot import ballot_route
from vetocore.web.joining import join_route
from vetocore.web.replies import static_file


def routes(desk: Desk) -> list[Route]:
    return [
        Route("/b/static/{version}/{name}", static_file),
        ballot_route(desk),
        join_route(desk),
    ]
