"""Holds many chat streams open. Takes a line with what to ask, says when it starts, and then how the streams ended."""

import asyncio
import contextlib
import json
import sys
from dataclasses import asdict, dataclass

import aiohttp


@dataclass
class Tally:
    open_now: int = 0
    most_at_once: int = 0
    whole: int = 0


async def listen(session: aiohttp.ClientSession, question: str, delay: float, words: int, tally: Tally) -> None:
    await asyncio.sleep(delay)
    with contextlib.suppress(aiohttp.ClientError, TimeoutError):
        async with session.post("/chat", json={"message": question}) as reply:
            tally.open_now += 1
            tally.most_at_once = max(tally.most_at_once, tally.open_now)
            try:
                events = [event.splitlines() for event in (await reply.text()).split("\n\n")]
            finally:
                tally.open_now -= 1
        text = "".join(lines[1] for lines in events if lines[:1] == ["event: token"])
        tally.whole += text.count("word") == words and any(lines[:1] == ["event: done"] for lines in events)


async def main() -> None:
    plan, tally = json.loads(sys.stdin.readline()), Tally()
    headers, connector = {"Authorization": f"Bearer {plan['key']}"}, aiohttp.TCPConnector(limit=0)
    async with aiohttp.ClientSession(f"http://{plan['address']}", headers=headers, connector=connector) as session:
        print(json.dumps("started"), flush=True)
        async with asyncio.TaskGroup() as streams:
            for number, question in enumerate(plan["questions"]):
                streams.create_task(listen(session, question, number * plan["seconds_apart"], plan["words"], tally))
    print(json.dumps(asdict(tally)), flush=True)


if __name__ == "__main__":
    asyncio.run(main())
