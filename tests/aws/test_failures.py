"""Models that fail, messages that make no sense, and messages that never arrive."""

import json
import time

import pytest

from backstage import Backstage, Models
from localaws.bedrock import Rule
from pdfs import LEASE, RENT_QUESTION, pdf
from team import Team, server_sent_events
from waiting import eventually


def test_a_document_outlasts_throttling_and_refusal_and_reprocess_mends_it(team: Team, models: Models) -> None:
    models.script(Rule("Converse", team.name, error="ThrottlingException"))
    team.copy_to_inbox("order.pdf", pdf(f"Crate order\nForty oak crates go to {team.name} in March."))
    eventually(lambda: models.outcomes("Converse", team.name), lambda seen: "ThrottlingException" in seen)
    throttled_at = time.monotonic()
    models.script(Rule("Converse", team.name, error="ValidationException"))
    assert team.wait_for("order.pdf", searchable=True)["state"] == "processing"

    document = team.wait_for("order.pdf", state="needs_classification")
    assert time.monotonic() - throttled_at > 25
    assert models.outcomes("Converse", team.name) == ["ThrottlingException", "ValidationException"]
    assert (document["status"], document["title"]) == ("completed", None)
    assert document["error"]["message"]
    assert team.paths_found("oak crates") == ["order.pdf"]

    models.script()
    assert team.call("POST", f"/documents/{document['id']}/reprocess")["success"]
    mended = team.wait_for("order.pdf")
    assert (mended["title"], mended["error"]) == ("Crate order", None)


def test_keyword_search_works_when_embeddings_do_not(team: Team, models: Models) -> None:
    models.script(Rule("InvokeModel", error="ValidationException"))
    team.copy_to_inbox("lease.pdf", LEASE)
    team.wait_for("lease.pdf", searchable=True, title="Warehouse lease")
    assert team.paths_found("deposit") == ["lease.pdf"]


def test_an_error_in_the_middle_of_an_answer_arrives_as_an_event(team: Team, models: Models) -> None:
    team.add("lease.pdf", LEASE)
    models.script(Rule("ConverseStream", error="ThrottlingException", midstream=True))
    *_, (name, data) = server_sent_events(team.request("POST", "/chat", json={"message": RENT_QUESTION}))
    assert name == "error"
    assert data.keys() >= {"error", "code"}


def test_a_poison_message_reaches_the_dead_letter_queue_alone(team: Team, backstage: Backstage) -> None:
    queues = ["Uploads", "Process", "Classify", "Tags", "Index"]
    # While a function is paused its queue fills, so the poison shares a batch with good messages.
    with backstage.paused("index-document"):
        backstage.send("IndexQueue", "poison for Index")
        with backstage.paused("on-upload"):
            team.copy_to_inbox("before.txt", b"A note from before the poison")
            for queue in queues[:-1]:
                backstage.send(f"{queue}Queue", f"poison for {queue}")
            team.copy_to_inbox("after.txt", b"A note from after the poison")
            eventually(lambda: backstage.depths("UploadsQueue") == {"UploadsQueue": 3})
        eventually(lambda: backstage.depths("IndexQueue")["IndexQueue"] > 2)

    team.wait_for("before.txt")
    team.wait_for("after.txt")
    backstage.wait_until_idle()
    for queue in queues:
        assert backstage.take(f"{queue}DeadLetters") == [f"poison for {queue}"]


@pytest.mark.parametrize(
    ("function", "queue"),
    [("process-document", "ProcessQueue"), ("classify", "ClassifyQueue"), ("embed-tags", "TagsQueue")],
)
def test_a_job_whose_document_was_purged_tidies_up(team: Team, backstage: Backstage, function: str, queue: str) -> None:
    with backstage.paused(function):
        team.copy_to_inbox("lease.pdf", LEASE)
        eventually(lambda: backstage.depths("Queue") == backstage.depths("Queue") == {queue: 1})
        document = team.documents()["lease.pdf"]["id"]
        assert team.request("DELETE", f"/documents/{document}?purge=true").ok
        backstage.s3.put_object(Bucket=backstage.bucket, Key=f"documents/{team.name}/{document}/written-late")

    backstage.wait_until_idle()
    assert backstage.versions(f"documents/{team.name}/") == []


def test_the_sweep_sends_a_lost_message_again(team: Team, backstage: Backstage) -> None:
    with backstage.paused("process-document"):
        team.copy_to_inbox("lease.pdf", LEASE)
        eventually(lambda: backstage.take("ProcessQueue"))

    # The sweep leaves fresh work alone, so the job is made old.
    table = team.stack.rig.aws.client("dynamodb")
    (job,) = table.query(
        TableName=backstage.ids["Table"],
        KeyConditionExpression="pk = :jobs",
        ExpressionAttributeValues={":jobs": {"S": f"{team.name}#jobs"}},
    )["Items"]
    record = json.loads(job["data"]["S"])
    record["data"]["due_at"] = "2020-01-01T00:00:00Z"
    table.put_item(TableName=backstage.ids["Table"], Item=job | {"data": {"S": json.dumps(record)}})

    backstage.sweep()
    team.wait_for("lease.pdf")


def test_stages_report_the_metrics_that_the_alarm_reads(team: Team, backstage: Backstage) -> None:
    team.add("lease.pdf", LEASE)
    backstage.wait_until_idle()
    metrics = backstage.metrics()
    stages = {line["Stage"] for line in metrics}

    assert stages >= {"on-upload", "process-document", "classify-document", "embed-tags", "index-document"}
    for line in metrics:
        declared, for_the_alarm = line["_aws"]["CloudWatchMetrics"]
        assert (for_the_alarm["Dimensions"], for_the_alarm["Metrics"][0]["Name"]) == ([["Stack"]], "DeadJobs")
        assert (declared["Namespace"], declared["Dimensions"]) == ("Docvault", [["Stack", "Stage"]])
        assert {metric["Name"] for metric in declared["Metrics"]} == {"Jobs", "Failures", "DeadJobs", "Duration"}
        assert line["Stack"] == team.stack.name


def test_logs_hold_neither_keys_nor_text(team: Team, backstage: Backstage) -> None:
    team.add("lease.pdf", LEASE)
    team.call("POST", "/chat", json={"message": RENT_QUESTION, "stream": False})
    log = "\n".join(backstage.log_lines())
    assert team.name in log
    assert not [secret for secret in (team.credential, "Quay Street", "monthly rent") if secret in log]
