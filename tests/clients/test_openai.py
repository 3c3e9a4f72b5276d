"""OpenAI's official clients, unchanged."""

import json
import os
import subprocess
import urllib.request
from pathlib import Path

import openai
import pydantic
import pytest

QUESTION = "When does the lease end?"
MESSAGES = [{"role": "user", "content": QUESTION}]
ANSWER = "The lease ends on 31 March 2029 📅 [1]."
QUOTE = "The lease ends on 31 March 2029."
WEATHER = {"name": "weather", "parameters": {"type": "object", "properties": {"town": {"type": "string"}}}}


class Term(pydantic.BaseModel):
    end: str


@pytest.fixture
def client(server):
    return openai.OpenAI(base_url=f"{server.url}/v1", api_key=server.key, max_retries=0)


def test_a_completion_has_citations_whose_links_open(client):
    completion = client.chat.completions.create(model="docvault", messages=MESSAGES, metadata={"app": "test"})
    openai.types.chat.ChatCompletion.model_validate(completion.model_dump())
    choice = completion.choices[0]
    assert choice.message.content.startswith(ANSWER + "\n\n**Sources:**")
    assert (completion.model, completion.usage.total_tokens) == ("openai/scripted", 42)
    assert choice.citations[0]["quote"] == QUOTE
    assert urllib.request.urlopen(choice.citations[0]["url"]).read().startswith(b"%PDF")
    rated = client.post("../feedback", body={"completion_id": completion.id, "rating": "up"}, cast_to=object)
    assert (rated["labels"], rated["session_id"]) == ({"app": "test"}, completion.session_id)


def test_the_completion_stream_helper(client):
    options = {"include_usage": True}
    with client.chat.completions.stream(model="docvault", messages=MESSAGES, stream_options=options) as stream:
        text = "".join(event.delta for event in stream if event.type == "content.delta")
        final = stream.get_final_completion()
    assert text.startswith(ANSWER)
    assert (final.choices[0].finish_reason, final.usage.total_tokens) == ("stop", 42)


def test_a_schema_gives_a_parsed_object(client):
    completion = client.chat.completions.parse(model="docvault", messages=MESSAGES, response_format=Term)
    response = client.responses.parse(model="docvault", input=QUESTION, text_format=Term)
    assert completion.choices[0].message.parsed == response.output_parsed == Term(end="31 March 2029")


def test_a_streamed_tool_call_and_its_result(client):
    messages, tools = [{"role": "user", "content": "The weather?"}], [{"type": "function", "function": WEATHER}]
    with client.chat.completions.stream(model="docvault", messages=messages, tools=tools) as stream:
        message = stream.get_final_completion().choices[0].message
    assert json.loads(message.tool_calls[0].function.arguments) == {"town": "Graz"}
    messages += [message, {"role": "tool", "tool_call_id": message.tool_calls[0].id, "content": "sunny"}]
    completion = client.chat.completions.create(model="docvault", messages=messages, tools=tools)
    assert completion.choices[0].message.content == "It is sunny."


def test_the_response_stream_helper(client):
    with client.responses.stream(model="docvault", input=QUESTION) as stream:
        events = list(stream)
        final = stream.get_final_response()
    assert [event.sequence_number for event in events] == list(range(len(events)))
    assert "".join(e.delta for e in events if e.type == "response.output_text.delta") == final.output_text == ANSWER
    citation = final.output[0].content[0].annotations[0]
    assert (citation.type, citation.filename) == ("file_citation", "roastery-lease.pdf")
    assert ANSWER[citation.index :] == "[1]."


def test_a_response_calls_a_tool_and_goes_on_by_its_id(client):
    tools = [{"type": "function", **WEATHER}]
    with client.responses.stream(model="docvault", input="The weather?", tools=tools) as stream:
        first = stream.get_final_response()
    result = {"type": "function_call_output", "call_id": first.output[0].call_id, "output": "sunny"}
    second = client.responses.create(model="docvault", input=[result], previous_response_id=first.id, tools=tools)
    assert second.output_text == "It is sunny."


def test_embeddings_are_the_same_in_base64_and_as_floats(client):
    packed = client.embeddings.create(model="docvault", input=["lease", "soup"])
    plain = client.embeddings.create(model="docvault", input="soup", encoding_format="float")
    assert packed.data[0].embedding != packed.data[1].embedding == pytest.approx(plain.data[0].embedding)
    assert {"docvault", "auto", "openai/scripted"} <= {model.id for model in client.models.list()}


def test_errors_are_raised_with_their_cause(client, server):
    with pytest.raises(openai.AuthenticationError, match="not valid"):
        client.with_options(api_key="wrong").models.list()
    with pytest.raises(openai.PermissionDeniedError, match="scope chat"):
        client.with_options(api_key=server.read_only_key).responses.create(model="docvault", input=QUESTION)
    with pytest.raises(openai.BadRequestError, match="no model"):
        client.chat.completions.create(model="gpt-0", messages=MESSAGES)
    failing = [{"role": "user", "content": "Does the lease break off?"}]
    with pytest.raises(openai.APIError, match="fell over"):
        list(client.chat.completions.create(model="docvault", messages=failing, stream=True))
    with pytest.raises(openai.APIError, match="fell over"):
        list(client.responses.create(model="docvault", input=failing, stream=True))


def test_the_client_for_node(server):
    environment = os.environ | {"OPENAI_BASE_URL": f"{server.url}/v1", "OPENAI_API_KEY": server.key}
    seen = subprocess.check_output(["node", Path(__file__).with_name("ask.cjs"), QUESTION], env=environment)
    assert json.loads(seen) == {"quote": QUOTE, "streamed": ANSWER, "response": ANSWER, "dimensions": 3}
