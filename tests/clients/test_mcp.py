"""MCP's official client, over HTTP and over standard input."""

import asyncio

import httpx2
import pytest
from mcp import Client, StdioServerParameters
from mcp.client.streamable_http import streamable_http_client

QUOTE = "The lease ends on 31 March 2029."


def transport(server, kind, key):
    if kind == "http":
        http = httpx2.AsyncClient(headers={"Authorization": f"Bearer {key}"})
        return streamable_http_client(f"{server.url}/mcp", http_client=http)
    environment = server.environment if kind == "folder" else {"DOCVAULT_URL": server.url, "DOCVAULT_API_KEY": key}
    return StdioServerParameters(command=server.binary, args=["mcp"], env=environment)


@pytest.mark.parametrize("mode", ["auto", "legacy"])
@pytest.mark.parametrize("kind", ["http", "folder", "url"])
def test_a_client_lists_searches_reads_and_asks(server, kind, mode):
    async def session():
        async with Client(transport(server, kind, server.key), mode=mode) as client:

            async def call(name, **arguments):
                result = await client.call_tool(name, arguments)
                assert not result.is_error, result
                return result.structured_content

            assert [tool.name for tool in (await client.list_tools()).tools] == ["search", "read", "list", "ask"]
            (lease,) = (await call("list"))["documents"]
            found = (await call("search", query="When does the lease end?", mode="keyword"))["results"][0]
            assert found["document_id"] == lease["document_id"]
            read = await call("read", document_id=lease["document_id"], page=found["page"])
            assert found["text"] in read["pages"][0]["text"]
            assert (await call("ask", question="When does the lease end?"))["citations"][0]["quote"] == QUOTE
            assert (await client.call_tool("read", {"document_id": "missing"})).is_error

    asyncio.run(session())


@pytest.mark.parametrize("kind", ["http", "url"])
def test_the_tools_have_the_callers_rights(server, kind):
    async def session():
        async with Client(transport(server, kind, server.read_only_key)) as client:
            assert not (await client.call_tool("search", {"query": "lease"})).is_error
            refused = await client.call_tool("ask", {"question": "When does the lease end?"})
            assert refused.is_error
            assert "scope chat" in refused.content[0].text

    asyncio.run(session())
