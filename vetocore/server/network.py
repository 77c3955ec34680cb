"""Where a server listens, and who can therefore reach it."""

import socket
from ipaddress import ip_address

from vetocore.core.errors import VetocoreError

EVERY_INTERFACE = {"0.0.0.0": "127.0.0.1", "::": "::1"}
# Reserved for documentation. It stands for any address beyond this machine.
_ELSEWHERE = ("192.0.2.1", 9)


def listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise VetocoreError(f"Cannot listen on {host} port {port}: {error.strerror}. Set --host or --port.") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def url_of(host: str, listener: socket.socket) -> str:
    host = EVERY_INTERFACE.get(host, host)
    if ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{listener.getsockname()[1]}"


def base_of(host: str, listener: socket.socket, public_url: str | None) -> str:
    """The address that links begin with. For a server on every interface, it is the one on the usual network."""
    if public_url:
        return public_url.rstrip("/")
    return url_of(lan_address() if host in EVERY_INTERFACE else host, listener)


def lan_address() -> str:
    """This machine's address on its usual network. Connecting a UDP socket only picks a route, and sends nothing."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            probe.connect(_ELSEWHERE)
            address: str = probe.getsockname()[0]
    except OSError:
        address = "0.0.0.0"
    if ip_address(address).is_unspecified or ip_address(address).is_loopback:
        raise VetocoreError("Cannot find this machine's address on a network. Join one, or give the address as --host.")
    return address


def reach(address: str, public_url: str | None) -> str:
    """Who can open the links of a server that listens on this numeric address."""
    listening = ip_address(address)
    if public_url:
        text = f"Anyone who can reach {public_url} can open these links, once your proxy passes it on to this server."
        return text if public_url.startswith("https://") else f"{text} They travel unencrypted."
    if listening.is_loopback:
        return "Only this computer can open these links. For phones on the same network, add --lan."
    if listening.is_global or listening.is_unspecified:
        who = "Anyone who can reach this computer, perhaps from the internet,"
    else:
        who = "Anyone on the same network"
    return f"{who} can open these links, if the firewall lets them. They travel unencrypted."
