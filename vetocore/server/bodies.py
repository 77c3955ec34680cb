"""Handing a request on after its body has been read."""

from starlette.types import Message, Receive


def replay(body: bytes, receive: Receive) -> Receive:
    """An ASGI `receive` that gives this body first, and then whatever the connection sends, such as a disconnect."""
    unread: list[Message] = [{"type": "http.request", "body": body, "more_body": False}]

    async def receive_again() -> Message:
        return unread.pop() if unread else await receive()

    return receive_again
