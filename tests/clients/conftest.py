"""A server that holds the example lease, with a scripted model behind it."""

import json
import os
import subprocess
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
BINARY = os.environ.get("DOCVAULT_BIN", str(ROOT / "target/debug/docvault"))


def reply_to(request):
    """The deltas of the scripted answer, which the request's last message chooses."""
    last = request["messages"][-1]
    if last["role"] == "tool":
        return [{"content": f"It is {last['content']}."}]
    if "weather" in last["content"]:
        call = {"index": 0, "id": "call_1", "function": {"name": "weather", "arguments": '{"town": "Graz"}'}}
        return [{"tool_calls": [call]}]
    text = '{"end": "31 March 2029"}' if "response_format" in request else "The lease ends on 31 March 2029 📅 [1]."
    return [{"content": character} for character in text]


class ScriptedModel(BaseHTTPRequestHandler):
    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if self.path.endswith("/embeddings"):
            vectors = [[1.0, len(text) % 7, 0.5] for text in request["input"]]
            body = json.dumps({"data": [{"index": at, "embedding": vector} for at, vector in enumerate(vectors)]})
        else:
            chunks = [{"choices": [{"delta": delta}]} for delta in reply_to(request)]
            if "break off" in json.dumps(request):
                chunks.append({"error": {"message": "The model fell over."}})
            chunks.append({"choices": [], "usage": {"prompt_tokens": 30, "completion_tokens": 12}})
            body = "".join(f"data: {json.dumps(chunk)}\n\n" for chunk in chunks) + "data: [DONE]\n\n"
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@dataclass
class Server:
    url: str
    key: str
    read_only_key: str
    environment: dict
    binary: str = BINARY


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    for name in ("NO_PROXY", "no_proxy"):
        os.environ[name] = "127.0.0.1"
    with ThreadingHTTPServer(("127.0.0.1", 0), ScriptedModel) as model:
        threading.Thread(target=model.serve_forever, daemon=True).start()
        environment = {
            "DOCVAULT_DATA": str(tmp_path_factory.mktemp("vault")),
            "DOCVAULT_CHAT_MODEL": "openai/scripted",
            "DOCVAULT_EMBED_MODEL": "openai/vectors",
            "DOCVAULT_RATE_LIMIT": "off",
            "DOCVAULT_LOG": "error",
            "OPENAI_BASE_URL": f"http://127.0.0.1:{model.server_port}",
            "AWS_EC2_METADATA_DISABLED": "true",
        }

        def docvault(*arguments):
            return subprocess.check_output([BINARY, *arguments], env=environment, text=True).strip()

        docvault("add", str(ROOT / "examples/roastery-lease.pdf"))
        key = docvault("keys", "create", "--user", "admin@example.com")
        read_only_key = docvault("keys", "create", "--user", "reader@example.com", "--scope", "read")
        command = [BINARY, "serve", "--listen", "127.0.0.1:0"]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE, text=True) as process:
            try:
                yield Server(process.stdout.readline().split()[-1], key, read_only_key, environment)
            finally:
                process.terminate()
        model.shutdown()
