"""An OpenAI-style chat server whose first token comes at once. Prints its port. Arguments: tokens, seconds between."""

import asyncio
import json
import socket
import sys

from aiohttp import web


def chunk(text: str, finish_reason: str | None = None) -> bytes:
    choice = {"delta": {"content": text}, "finish_reason": finish_reason}
    return f"data: {json.dumps({'choices': [choice]})}\n\n".encode()


async def answer(request: web.Request) -> web.StreamResponse:
    await request.read()
    reply = web.StreamResponse(headers={"Content-Type": "text/event-stream"})
    await reply.prepare(request)
    for _ in range(int(sys.argv[1])):
        await reply.write(chunk("word "))
        await asyncio.sleep(float(sys.argv[2]))
    await reply.write(chunk("[1].", "stop") + b"data: [DONE]\n\n")
    return reply


if __name__ == "__main__":
    application = web.Application()
    application.router.add_post("/v1/chat/completions", answer)
    listener = socket.create_server(("127.0.0.1", 0))
    print(listener.getsockname()[1], flush=True)
    web.run_app(application, sock=listener, print=None, access_log=None, shutdown_timeout=0.1)
