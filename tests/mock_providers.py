"""What real endpoints are reported to do, each as a `serve` for the mock. The error messages are theirs."""

import json
import threading

import bpe_openai
from mock_model import fails, says


def text_of(request):
    return "\n".join(message["content"] for message in request["messages"])


def o200k(text):
    return len(bpe_openai.get_encoding("o200k_base").encode(text))


def cl100k(text):
    return len(bpe_openai.get_encoding("cl100k_base").encode(text))


def with_usage(response, tokens):
    status, body, headers = response
    return status, body | {"usage": {"prompt_tokens": tokens, "completion_tokens": 10}}, headers


def counting(count):
    """Reads every prompt whole, and reports `count` of its text."""
    return lambda request, respond: with_usage(respond(request), count(text_of(request)))


class Cutting:
    """Ollama. A prompt past the context is cut to `kept` tokens, and gets a well-formed reply that means nothing."""

    def __init__(self, context=4096, kept=2050, count=o200k):
        self.context, self.kept, self.count, self.cuts = context, kept, count, 0

    def __call__(self, request, respond):
        tokens, response = self.count(text_of(request)), respond(request)
        if tokens <= self.context:
            return with_usage(response, tokens)
        self.cuts += 1
        answer = json.loads(response[1]["choices"][0]["message"]["content"])
        wrong = {"ranking": answer.get("ranking", [])[::-1], "top": answer.get("bottom"), "bottom": answer.get("top")}
        return with_usage(says(answer | wrong | {"text": "Nonsense", "position": 0}), self.kept)


def limited(context):
    """llama.cpp, which refuses a prompt past its context."""

    def serve(request, respond):
        if o200k(text_of(request)) > context:
            return fails(400, "the request exceeds the available context size, try increasing it")
        return respond(request)

    return serve


class Refusing:
    """Answers with `complaint(request)` where there is one, and counts how often."""

    def __init__(self, complaint):
        self.complaint, self.refused = complaint, []

    def __call__(self, request, respond):
        if response := self.complaint(request):
            self.refused.append(request)
            return response
        return respond(request)


def form_of(request):
    return request.get("response_format", {}).get("type")


def deepseek(request):
    if form_of(request) == "json_schema":
        return fails(400, "This response_format type is unavailable now", "invalid_request_error")
    assert "json" in text_of(request).lower()  # Its JSON mode insists on the word.
    return None


def claude_by_openrouter(request):
    schema = json.dumps(request.get("response_format"))
    if "minItems" in schema or "minimum" in schema:
        raw = "output_config.format.schema: For 'array' type, 'minItems' values other than 0 or 1 are not supported"
        return 400, {"error": {"code": 400, "message": "Provider returned error", "metadata": {"raw": raw}}}, {}
    return None


def text_only(request):
    return form_of(request) and fails(400, "Unrecognized request argument supplied: response_format")


def crashes_on_a_schema(request):
    return form_of(request) == "json_schema" and fails(500, "1 validation error: ('body', 'response_format', 'type')")


def vague(request):
    body = [{"error": {"code": 400, "message": "Request contains an invalid argument.", "status": "INVALID_ARGUMENT"}}]
    return "minItems" in json.dumps(request.get("response_format")) and (400, body, {})


def azure_filter(request):
    message = "The response was filtered due to the prompt triggering Azure OpenAI's content management policy."
    return "FOUL" in text_of(request) and fails(400, message, "content_filter")


def openrouter_moderation(request):
    error = {
        "code": 403,
        "message": 'mock requires moderation on OpenAI. Your input was flagged for "violence".',
        "metadata": {"reasons": ["violence"], "flagged_input": "FOUL insufficient_quota"},
    }
    return "FOUL" in text_of(request) and (403, {"error": error}, {})


def gemini_quota(period, seconds):
    error = {
        "code": 429,
        "message": f"You exceeded your current quota, please check your plan. Please retry in {seconds}s.",
        "details": [{"violations": [{"quotaId": f"GenerateRequestsPer{period}PerProjectPerModel-FreeTier"}]}],
    }
    return 429, [{"error": error}], {}


def one_at_a_time():
    """Works through its queue in turn, even for clients that have hung up."""
    turn = threading.Lock()

    def serve(request, respond):
        with turn:
            return respond(request)

    return serve


def rewording(message):
    """`message(answer)` gives the fields of the model's message."""

    def serve(request, respond):
        status, body, headers = respond(request)
        own = body["choices"][0]["message"]
        own.update(message(own["content"]))
        return status, body, headers

    return serve
