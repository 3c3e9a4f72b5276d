"""The search index in S3."""

import json
import threading
from concurrent.futures import ThreadPoolExecutor

from backstage import Backstage
from team import Team
from waiting import eventually

WRITERS = 3
NOTES = 12
MOST_NOTES = 32


def test_racing_writers_lose_nothing_and_never_break_a_reader(team: Team, backstage: Backstage) -> None:
    """The FIFO queue allows one writer a team. Here it is set aside, and several are invoked at once."""
    team.add("first.txt", b"The lighthouse was here from the start.")
    backstage.wait_until_idle()
    finished, prefix, notes = threading.Event(), f"index/{team.name}/", NOTES

    def packs_in_use() -> set[str]:
        manifest = json.load(backstage.s3.get_object(Bucket=backstage.bucket, Key=f"{prefix}manifest.json")["Body"])
        return {place["pack"] for place in manifest["data"]["files"].values()}

    first_packs = packs_in_use()

    def write(message: str) -> None:
        event = {"Records": [{"messageId": "1", "receiptHandle": "1", "body": message}]}
        while not finished.wait(0.05):
            assert backstage.invoke("index-document", event) == {"batchItemFailures": []}

    def read() -> None:
        while not finished.wait(0.2):
            assert team.paths_found("lighthouse", mode="keyword") == ["first.txt"]

    with backstage.paused("index-document"), ThreadPoolExecutor(WRITERS + 1) as pool:
        team.copy_to_inbox("0.txt", b"Harbour note number 0")
        message, *_ = eventually(lambda: backstage.take("IndexQueue"))
        workers = [pool.submit(read)] + [pool.submit(write, message) for _ in range(WRITERS)]
        try:
            for number in range(1, NOTES):
                team.copy_to_inbox(f"{number}.txt", f"Harbour note number {number}".encode())
            for number in range(NOTES):
                team.wait_for(f"{number}.txt")
            # On a busy computer the notes share so few commits that nothing has been merged yet.
            while first_packs <= packs_in_use():
                assert notes < MOST_NOTES, "no pack was ever replaced"
                team.add(f"{notes}.txt", f"Harbour note number {notes}".encode())
                notes += 1
        finally:
            finished.set()
        for worker in workers:
            worker.result()
        assert set(team.paths_found("harbour", mode="keyword", limit=notes)) == {f"{n}.txt" for n in range(notes)}

    backstage.wait_until_idle()
    assert [key for key, _ in backstage.versions(f"{prefix}packs/")] == sorted(packs_in_use())


def test_search_works_with_no_room_in_tmp(team: Team, backstage: Backstage) -> None:
    team.add("note.txt", b"The lighthouse keeper is away.")
    variables = backstage.configuration("vault-api")["Environment"]["Variables"] | {"DOCVAULT_SCRATCH_MB": "0"}
    with backstage.reconfigured("vault-api", Environment={"Variables": variables}):
        assert team.paths_found("lighthouse") == ["note.txt"]
