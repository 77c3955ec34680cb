"""A loopback OpenAI endpoint that answers from known preferences, and fails on request."""

import json
import threading
import time
import zlib
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


def completion(content, finish="stop", refusal=None):
    message = {"role": "assistant", "content": content, "refusal": refusal}
    return {
        "id": "c",
        "object": "chat.completion",
        "choices": [{"index": 0, "message": message, "finish_reason": finish}],
        "usage": {"prompt_tokens": 100, "completion_tokens": 10},
    }


def says(content, **options):
    return 200, completion(content if isinstance(content, str | None) else json.dumps(content), **options), {}


def fails(status, message, code=None, **headers):
    return status, {"error": {"message": message, "code": code}}, {k.replace("_", "-"): v for k, v in headers.items()}


def unpack(request):
    """A request's task and data."""
    text = request["messages"][1]["content"]
    assert text.startswith("<data>") and text.endswith("</data>") and text.count("<") == 2
    return schema_of(request)["title"], json.loads(text[6:-7])


def schema_of(request):
    """The reply's schema, titled with its task: from the request or, failing that, from the instructions."""
    if named := request.get("response_format", {}).get("json_schema"):
        return {"title": named["name"], **named["schema"]}
    return json.loads(request["messages"][0]["content"].splitlines()[-1])


class _Server(ThreadingHTTPServer):
    request_queue_size = 256

    def handle_error(self, request, address):
        """Clients that time out or are killed hang up."""


class MockModel:
    """`place(voter, text)` is a voter's cost for a text. `fault(task, data)` may return a response instead.

    `serve(request, respond)` stands between the wire and the model, as a provider does.
    """

    def __init__(self, delay=0.0):
        self.delay, self.fault = delay, lambda task, data: None
        self.place = lambda voter, text: zlib.crc32(f"{sorted(voter.items())}{text}".encode())
        self.write = lambda data, n: f"Draft {n}"
        self.accept, self.vet = lambda audience, text: 90, lambda text: "sound"
        self.serve = lambda request, respond: respond(request)
        self.refuse_batch = lambda requests: None
        self.requests, self.times, self.keys = [], [], []
        self.in_flight = self.most_in_flight = self.written = self.drafted = 0
        self.files, self.batches, self.hold_batches = {}, {}, False
        self._lock = threading.Lock()

    def __enter__(self):
        mock = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                mock.keys.append(self.headers.get("Authorization"))
                status, reply, headers = mock._route(self.command, self.path.removeprefix("/v1/"), body)
                data = reply if isinstance(reply, bytes) else json.dumps(reply).encode()
                self.send_response(status)
                for name, value in {"Content-Type": "application/json", "Content-Length": len(data), **headers}.items():
                    self.send_header(name, str(value))
                self.end_headers()
                self.wfile.write(data)

            do_GET = do_POST

            def log_message(self, *arguments):
                """Quiet."""

        self._server = _Server(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}/v1"
        self.env = {"OPENAI_BASE_URL": self.url, "VETOCORE_MODEL": "mock"}
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def __exit__(self, *error):
        self._server.shutdown()
        self._server.server_close()

    def first(self, *responses):
        """Give these responses, then answer properly."""
        queue = list(responses)
        self.fault = lambda task, data: queue.pop(0) if queue else None

    def tasks(self):
        return [unpack(request)[0] for request in self.requests]

    def _route(self, method, path, body):
        kind, _, name = path.partition("?")[0].partition("/")
        if kind == "chat":
            return self.serve(json.loads(body), self._chat)
        if kind == "files" and method == "POST":
            self.files[name := f"file-{len(self.files)}"] = [
                x for x in body.splitlines() if x.startswith(b'{"custom_id"')
            ]
            return 200, {"id": name}, {}
        if kind == "files":
            return 200, b"\n".join(self.files[name.removesuffix("/content")]), {}
        if method == "POST":
            return 200, self._batch(json.loads(body)), {}
        if not name:
            return 200, {"object": "list", "data": list(self.batches.values()), "has_more": False}, {}
        if self.batches[name]["status"] == "failed":
            return 200, self.batches[name], {}
        return 200, self.batches[name] | {"status": "in_progress" if self.hold_batches else "completed"}, {}

    def _batch(self, order):
        name, lines = f"batch-{len(self.batches)}", []
        given = [json.loads(line) for line in self.files[order["input_file_id"]]]
        if error := self.refuse_batch([line["body"] for line in given]):
            failed = {"id": name, "status": "failed", "errors": {"data": [error]}, "metadata": order["metadata"]}
            self.batches[name] = failed
            return failed
        for line in reversed(given):
            status, body, _ = self.serve(line["body"], self._chat)
            lines.append({"custom_id": line["custom_id"], "response": {"status_code": status, "body": body}})
        self.files[name] = [json.dumps(line).encode() for line in lines]
        self.batches[name] = {"id": name, "status": "validating", "output_file_id": name, "metadata": order["metadata"]}
        return self.batches[name]

    def _chat(self, request):
        task, data = unpack(request)
        with self._lock:
            self.requests.append(request)
            self.times.append(time.monotonic())
            self.in_flight += 1
            self.most_in_flight = max(self.most_in_flight, self.in_flight)
            response = self.fault(task, data) or says(self.answer(task, data, request))
        time.sleep(self.delay)
        with self._lock:
            self.in_flight -= 1
        return response

    def answer(self, task, data, request=None):
        voter = data.get("voter", {})
        if task in ("write", "write_many"):
            texts = [self.write(data, self.written + k) for k in range(5 if task == "write_many" else 1)]
            self.written += len(texts)
            return (
                {"text": texts[0]}
                if task == "write"
                else {"statements": [{"text": t, "probability": 0.05} for t in texts]}
            )
        if task in ("opinion", "critique"):
            return {"text": f"A simulated {task}."}
        if task == "mediate_draft":
            self.drafted += 1
            return {"needs": "", "text": f"Mediated {self.drafted - 1}", "change": f"Change {self.drafted}."}
        if task == "mediate_vet":
            return {"findings": [{"code": s["code"], "finding": self.vet(s["text"])} for s in data["statements"]]}
        if task == "mediate_judge":
            shares = {s["code"]: self.accept(data["audience"], s["text"]) for s in data["statements"]}
            return {"predictions": [{"code": c, "objection": "Too dear", "accept": n} for c, n in shares.items()]}
        if task == "check":
            return {"ok": True}
        if task == "insert":
            new = self.place(voter, data["new_statement"])
            return {"position": len([item for item in data["ranking"] if self.place(voter, item["text"]) < new])}
        order = [item["code"] for item in sorted(data["statements"], key=lambda item: self.place(voter, item["text"]))]
        if task == "rate":
            most = 10 if "0 is total disagreement" in request["messages"][0]["content"] else 100
            return {"scores": [{"code": c, "score": max(0, most - k)} for k, c in enumerate(order)]}
        return {
            "rank": {"ranking": order},
            "rank_ends": {"top": order[:10], "bottom": order[-10:]},
            "least": {"least": order[-1]},
            "choose": {"choice": order[0]},
        }[task]
