"""Signing in, step by step, and every way in which a step is refused."""

import base64
import hashlib
import html
import re
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from urllib.parse import parse_qsl, urlsplit

import pytest
from starlette.testclient import TestClient
from support import HOSTILE, set_up

import vetocore as vc
from vetocore.server.app import Server
from vetocore.server.guard import Access
from vetocore.server.http import http_app
from vetocore.server.oauth.service import start_oauth

TOKEN = "a-token-of-sixteen-or-more"
BASE = "https://vote.example"
CALLBACK = "https://client.example/callback"
VERIFIER = "v" * 50
CHALLENGE = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).decode().rstrip("=")
HELLO = {"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}}


def query(url):
    return dict(parse_qsl(urlsplit(html.unescape(url)).query))


def error(response):
    return response.status_code, response.json()["error"]


class Site:
    """A client's side of each step, against a server in this process."""

    def __init__(self, web):
        self.web, self.client = web, {}

    def register(self, **metadata):
        response = self.web.post("/register", json={"redirect_uris": [CALLBACK]} | metadata)
        if response.status_code == 201:
            self.client = {
                key: value for key, value in response.json().items() if key in ("client_id", "client_secret")
            }
        return response

    def authorize(self, **changes):
        if not self.client:
            self.register()
        asked = {"client_id": self.client["client_id"], "redirect_uri": CALLBACK, "response_type": "code"}
        asked |= {"code_challenge": CHALLENGE, "state": "a&b", "resource": f"{BASE}/mcp", "scope": "anything"}
        return self.web.get("/authorize", params=asked | changes)

    def page(self, **changes):
        return self.authorize(**changes).headers["location"]

    def approve(self, page, token=TOKEN, **options):
        return self.web.post(page, data={"token": token}, **options)

    def code(self):
        return query(self.approve(self.page()).headers["location"])["code"]

    def exchange(self, code, **changes):
        form = {"grant_type": "authorization_code", "code": code, "code_verifier": VERIFIER, "redirect_uri": CALLBACK}
        return self.web.post("/token", data=form | self.client | changes)

    def sign_in(self):
        tokens = self.exchange(self.code()).json()
        return tokens["access_token"], tokens["refresh_token"]

    def refresh(self, token):
        return self.web.post("/token", data={"grant_type": "refresh_token", "refresh_token": token} | self.client)

    def status(self, token, **headers):
        message = {"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": HELLO}
        return self.web.post("/mcp", json=message, headers={"Authorization": f"Bearer {token}"} | headers).status_code


@pytest.fixture
def serve(ws):
    """Starts servers on one database."""
    with ExitStack() as stack:

        def serve_(token=TOKEN, base=BASE, client=None):
            workspace, access = stack.enter_context(vc.Workspace(ws.db.path, model=None)), Access("::1", token, base)
            app = http_app(Server(workspace), access, start_oauth(workspace.db, access, base or "http://[::1]")[0])
            site = Site(
                stack.enter_context(TestClient(app, base_url=base or "http://localhost", follow_redirects=False))
            )
            site.client = client or {}
            return site

        yield serve_


@pytest.fixture
def site(serve):
    return serve()


@pytest.fixture
def wait(monkeypatch):
    def wait_(seconds):
        wall, steady = time.time, time.monotonic
        monkeypatch.setattr(time, "time", lambda: wall() + seconds)
        monkeypatch.setattr(time, "monotonic", lambda: steady() + seconds)

    return wait_


def stored(ws, sql):
    with closing(sqlite3.connect(ws.db.path)) as db:
        return db.execute(sql).fetchall()


@pytest.mark.parametrize("prefix", ["", "/town"])
def test_a_client_finds_its_way_from_a_401(serve, prefix):
    web = serve(base=f"{BASE}{prefix}/").web
    start = f"{BASE}/.well-known/oauth-protected-resource{prefix}/mcp"
    assert web.post(f"{BASE}/mcp").headers["www-authenticate"] == f'Bearer resource_metadata="{start}"'
    resource = web.get(start).json()
    assert (resource["resource"], resource["authorization_servers"]) == (f"{BASE}{prefix}/mcp", [BASE + prefix])
    server = web.get(f"{BASE}/.well-known/oauth-authorization-server{prefix}").json()
    assert (server["issuer"], server["token_endpoint"]) == (BASE + prefix, f"{BASE}{prefix}/token")
    assert server["code_challenge_methods_supported"] == ["S256"]
    assert "client_id_metadata_document_supported" not in server


@pytest.mark.parametrize(
    ("callback", "method"),
    [
        ("https://claude.ai/api/mcp/auth_callback", "client_secret_post"),
        ("https://chatgpt.com/connector_platform_oauth_redirect", "none"),
        ("cursor://anysphere.cursor-mcp/oauth/callback", "client_secret_basic"),
    ],
)
def test_each_kind_of_client_signs_in(site, callback, method):
    site.register(redirect_uris=[callback], token_endpoint_auth_method=method)
    back = site.approve(site.page(redirect_uri=callback)).headers["location"]
    assert back.startswith(f"{callback}?") and (query(back)["state"], query(back)["iss"]) == ("a&b", BASE)
    if method == "client_secret_basic":
        site.web.auth = (site.client.pop("client_id"), site.client.pop("client_secret"))
    tokens = site.exchange(query(back)["code"], redirect_uri=callback, resource=f"{BASE}/mcp").json()
    site.web.auth = None
    assert site.status(tokens["access_token"]) == site.status(TOKEN) == 200


def test_the_page_names_the_client_as_text(site):
    site.register(client_name=HOSTILE[0] + "\u202e")
    page = site.web.get(site.page())
    assert "<script" not in page.text and HOSTILE[0] + "\\u202e" in html.unescape(page.text)
    assert "<strong>client.example</strong>" in page.text and CALLBACK in page.text
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    refusal = re.search(r'href="(https[^"]*)"', page.text)[1]
    assert query(refusal) == {"error": "access_denied", "state": "a&b", "iss": BASE}


def test_only_the_servers_token_approves_and_guessing_is_slowed(site, ws, wait):
    access, refresh = site.sign_in()
    link = ws.ballot_links(set_up(ws, [[0, 1]]))["links"][0]["url"].rpartition("/")[2]
    page = site.page()
    assert [site.approve(page, wrong).status_code for wrong in ("", "é", access, refresh, link)] == [403] * 5
    assert site.approve(page).status_code == 429
    assert (site.status(access), site.status(link), site.status(refresh)) == (200, 401, 401)
    wait(31)
    assert site.approve(page, headers={"Origin": "https://client.example"}).status_code == 403
    assert site.approve(page, headers={"Origin": BASE}).status_code == 303


def test_a_request_cannot_be_changed_kept_or_used_twice(site, wait):
    page, late = site.page(), site.page()
    assert site.approve(page.replace("request=e", "request=f")).status_code == 400
    first, second = (query(site.approve(page).headers["location"])["code"] for _ in range(2))
    assert (site.exchange(first).status_code, site.exchange(second).status_code) == (400, 200)
    assert "already been used" in site.approve(page).text
    wait(15 * 60 + 1)
    assert "expired" in site.approve(late).text


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"client_id": "https://client.example/client.json"}, "not found"),
        ({"redirect_uri": "https://other.example/callback"}, "not registered"),
        ({"resource": "https://other.example/mcp"}, "invalid_target"),
        ({"code_challenge": ""}, "S256"),
        ({"code_challenge_method": "plain"}, "S256"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"state": "s" * 6_000}, "too long"),
    ],
)
def test_a_bad_request_is_explained_and_redirects_nowhere(site, change, said):
    response = site.authorize(**change)
    assert response.status_code == 400 and said in response.text and "location" not in response.headers


def test_a_loopback_client_may_change_its_port_and_nothing_else(site):
    site.register(redirect_uris=["http://localhost:1000/back", CALLBACK])
    uris = ("http://localhost:2000/back", "http://localhost:1000/other", "https://client.example:2000/callback")
    assert [site.authorize(redirect_uri=uri).status_code for uri in uris] == [302, 400, 400]


def test_a_code_works_once_for_its_own_client_and_verifier(site, wait):
    other = site.register().json()
    site.register()
    code, late = site.code(), site.code()
    assert error(site.exchange(code[:-1])) == (400, "invalid_grant")
    assert error(site.exchange(code, code_verifier="w" * 50)) == (400, "invalid_grant")
    assert error(site.exchange(code, redirect_uri=f"{CALLBACK}2")) == (400, "invalid_request")
    assert error(site.exchange(code, resource="https://other.example/mcp")) == (400, "invalid_target")
    assert error(site.exchange(code, client_secret="wrong")) == (401, "invalid_client")
    assert error(site.exchange(code, **{key: other[key] for key in site.client})) == (400, "invalid_grant")
    access = site.exchange(code).json()["access_token"]
    assert (site.status(code), site.status(access[:-1]), site.status(access)) == (401, 401, 200)
    assert error(site.exchange(code)) == (400, "invalid_grant") and site.status(access) == 401
    wait(5 * 60 + 1)
    assert error(site.exchange(late)) == (400, "invalid_grant")


def test_tokens_expire_and_a_refresh_token_replaced_a_week_ago_ends_the_sign_in(site, wait):
    (access, refresh), (_, idle) = site.sign_in(), site.sign_in()
    wait(3_601)
    assert site.status(access) == 401 and error(site.refresh(access)) == (400, "invalid_grant")
    new = site.refresh(refresh).json()
    assert site.status(refresh) == site.status(new["refresh_token"]) == 401
    wait(7 * 86_400 - 60)
    assert site.refresh(refresh).status_code == 200  # Using it does not lengthen its week.
    new = site.refresh(new["refresh_token"]).json()
    wait(61)
    assert error(site.refresh(refresh)) == error(site.refresh(new["refresh_token"])) == (400, "invalid_grant")
    assert site.status(new["access_token"]) == 401
    wait(90 * 86_400)
    assert error(site.refresh(idle)) == (400, "invalid_grant")


def test_windows_that_share_a_refresh_token_all_stay_signed_in(site, wait):
    first = site.sign_in()[1]
    wait(30 * 86_400)
    windows = [site.refresh(first).json() for _ in range(5)]
    assert [site.status(window["access_token"]) for window in windows] == [200] * 5
    for _ in range(3):  # One window works on, while the others lie idle.
        wait(86_400)
        windows[0] = site.refresh(windows[0]["refresh_token"]).json()
    windows = [site.refresh(window["refresh_token"]).json() for window in windows]
    assert [site.status(window["access_token"]) for window in windows] == [200] * 5
    site.web.post("/revoke", data=site.client | {"token": first})
    assert {site.status(window["access_token"]) for window in windows} == {401}


def test_offline_access_is_offered_and_a_refresh_may_name_a_new_scope(site):
    assert site.web.get("/.well-known/oauth-authorization-server").json()["scopes_supported"] == ["offline_access"]
    form = {"grant_type": "refresh_token", "refresh_token": site.sign_in()[1], "scope": "offline_access more"}
    assert site.status(site.web.post("/token", data=form | site.client).json()["access_token"]) == 200
    assert site.web.post("/token", data=form | site.client | {"client_secret": "wrong"}).status_code == 401


def test_a_connector_signs_in_and_calls_without_a_session_id(site):
    access = site.sign_in()[0]
    assert site.status(access) == 200
    call = {"jsonrpc": "2.0", "id": 2, "method": "tools/call", "params": {"name": "list_deliberations"}}
    for path in ("/mcp", "/mcp/"):
        headers = {"Authorization": f"Bearer {access}", "Origin": "https://chatgpt.com"}
        assert '"total":0' in site.web.post(path, json=call, headers=headers).text
        assert site.web.post(path, json=call).status_code == 401


@pytest.mark.parametrize("which", [0, 1])
def test_revoking_either_token_ends_that_sign_in_alone(site, which):
    tokens, other = site.sign_in(), site.sign_in()
    assert site.web.post("/revoke", data=site.client | {"token": tokens[which]}).status_code == 200
    assert (site.status(tokens[0]), site.refresh(tokens[1]).status_code, site.status(other[0])) == (401, 400, 200)


def test_servers_on_one_database_share_sign_ins_until_the_token_changes(site, serve):
    access, refresh = site.sign_in()
    twin, elsewhere = serve(client=site.client), serve(base="https://other.example", client=site.client)
    assert (elsewhere.status(access), elsewhere.refresh(refresh).status_code, twin.status(access)) == (401, 400, 200)
    with ThreadPoolExecutor() as pool:
        racing = list(pool.map(lambda server: server.refresh(refresh).json(), [site, twin] * 2))
    assert {site.status(access), *(site.status(tokens["access_token"]) for tokens in racing)} == {200}
    new = racing[-1]
    for token in ("another-token-of-sixteen", TOKEN):
        restarted = serve(token, client=site.client)
        assert (restarted.status(new["access_token"]), restarted.refresh(new["refresh_token"]).status_code) == (
            401,
            400,
        )
    assert restarted.status(restarted.sign_in()[0]) == 200


def test_the_database_holds_no_code_or_token_and_does_not_grow_with_refreshes(site, ws, monkeypatch):
    monkeypatch.setattr("vetocore.server.oauth.sign_ins.MOST_TOKENS", 4)
    code = site.code()
    tokens, secrets = site.exchange(code).json(), [TOKEN, code]
    for _ in range(5):
        tokens = site.refresh(tokens["refresh_token"]).json()
        secrets += [*tokens["access_token"].split("."), *tokens["refresh_token"].split(".")]
    held = b"".join(path.read_bytes() for path in ws.db.path.parent.glob(f"{ws.db.path.name}*") if path.is_file())
    assert site.client["client_id"].encode() in held and not any(secret.encode() in held for secret in secrets)
    assert stored(ws, "SELECT count(*) FROM oauth_access_tokens") == [(4,)]


def test_registration_is_bounded(site, ws, monkeypatch):
    monkeypatch.setattr("vetocore.server.oauth.provider.MOST_WAITING_CLIENTS", 3)
    monkeypatch.setattr("vetocore.server.rates.time.monotonic", lambda: 0)
    (_, refresh), approved = site.sign_in(), site.client
    for uri in ("http://client.example/", "javascript:void(0)", f"{CALLBACK}#x", "https://claude.ai@client.example/"):
        assert error(site.register(redirect_uris=[uri])) == (400, "invalid_redirect_uri")
    assert error(site.register(client_name="n" * 4_000)) == (400, "invalid_client_metadata")
    assert site.register(client_name="n" * 64_000).status_code == 413
    assert [site.register().status_code for _ in range(25)] == [201] * 24 + [429]
    assert stored(ws, "SELECT count(*) FROM oauth_clients") == [(4,)]
    site.client = approved
    assert site.refresh(refresh).status_code == 200


def test_other_sites_may_start_a_sign_in_but_not_call_the_tools(site):
    asking = {"Origin": "https://client.example", "Access-Control-Request-Method": "POST"}
    assert site.web.options("/token", headers=asking).headers["access-control-allow-origin"] == "*"
    access, _ = site.sign_in()
    assert site.status(access, Origin="https://client.example") == 403
    assert (site.status(access, Origin="https://claude.ai"), site.status("x", Origin="https://claude.ai")) == (200, 401)
    assert site.web.post("/token", headers={"Host": "other.example"}).status_code == 421


@pytest.mark.parametrize("path", ["/register", "/authorize", "/approve", "/token", "/revoke"])
def test_malformed_bodies_are_refused_plainly(site, path):
    site.register()
    bodies = [
        {"content": b"\xff\0" + b"[" * 5_000},
        {"content": b"x", "headers": {"Content-Type": "multipart/form-data"}},
        {"data": {"client_id": "é\0"}},
        {"data": site.client, "files": {"grant_type": b"x", "resource": b"x"}},
    ]
    assert {site.web.post(path, **body).status_code for body in bodies} <= {400, 401}


def test_a_server_that_cannot_have_oauth_stays_as_it_was(serve, ws):
    plain, open_ = serve(base="http://vote.example"), serve(None, None)
    assert plain.status(TOKEN) == open_.status("anything") == 200
    assert plain.web.post("/register").headers["www-authenticate"] == "Bearer"
    assert open_.web.get("/.well-known/oauth-protected-resource").status_code == 404
    for access in (Access("::1", TOKEN, "http://vote.example"), Access("0.0.0.0", TOKEN)):
        oauth, said = start_oauth(ws.db, access, access.public_url or "http://127.0.0.1:8765")
        assert oauth is None and "OAuth sign-in is off" in said


def test_the_stdio_server_loads_none_of_it():
    program = "import sys; from vetocore.cli import main; main(['serve'], standalone_mode=False); "
    program += "assert 'vetocore.server.app' in sys.modules and 'vetocore.server.oauth' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], stdin=subprocess.DEVNULL, check=True)
