// Markup in names, documents and answers stays text. The page fixture fails a test on any script, request or violation.

import { ask, button, cards, expect, link, open, pick, test, textFile } from "./support/fixtures";
import { scriptedModel } from "./support/model";

const TAG = "<img src=x onerror=alert(1)>";

test("markup in a file's name, its text and an answer is shown as it was written", async ({ page, start, listen }) => {
  const { script, settings } = await scriptedModel(listen);
  const server = await start({ ...settings, DOCVAULT_CHAT_MODEL: "openai/writer" });
  const fetched: unknown[] = [];
  const elsewhere = await listen((request, response) => (fetched.push(request.url), response.end()));
  await open(page, server, "?view=table");
  await pick(page, "Add files", textFile(`${TAG}.txt`, `The kettle is in the cellar. ${TAG}`));
  await expect(page.getByRole("region", { name: "Uploads" })).toContainText(`${TAG}.txt`);
  await expect(page.getByRole("table")).toContainText(`${TAG}.txt`);
  await expect.poll(() => server.call("GET", "/documents")).toMatchObject({ items: [{ searchable: true }] });
  await button(page, "Cards").click();
  await page.getByRole("searchbox").fill("kettle");
  await expect(cards(page).locator("p")).toContainText(TAG);
  await cards(page).getByRole("link").click();
  await expect(page.getByRole("region", { name: "Pages" })).toContainText(TAG);
  await expect(page.locator("main img")).toHaveCount(0);

  script.answer = () => [
    `In the *cellar* [1]. ${TAG}\n\n<script>alert(2)</script>\n\n![pixel](${elsewhere}/pixel.png)\n\n`,
    `[bad](javascript:alert(3)) [good](${elsewhere}/page)\n\n| a | b |\n| - | - |\n| ${TAG} | 2 |`,
  ];
  await link(page, "Chat").click();
  const exchange = await ask(page, `Where is the kettle? ${TAG}`);
  await expect(exchange.getByRole("cell").first()).toHaveText(TAG);
  await expect(exchange.locator("em")).toHaveText("cellar");
  await expect(exchange).toContainText("<script>alert(2)</script>");
  await expect(link(exchange, "bad")).toHaveCount(0);
  await expect(link(exchange, "good")).toHaveAttribute("rel", "noopener noreferrer");
  await exchange.getByRole("link", { name: /^Source 1/ }).hover();
  await expect(page.getByRole("tooltip")).toContainText(`${TAG}.txt`);
  await expect(page.locator("main img, main script")).toHaveCount(0);
  expect(fetched).toEqual([]);
});

test("pages have a strict policy, and an uploaded page or drawing is only ever downloaded", async ({ page, start }) => {
  const server = await start({ DOCVAULT_WEB_CONNECT: "https://bucket.example" });
  const policy = (await fetch(server.url)).headers.get("Content-Security-Policy");
  expect(policy).toContain("default-src 'none'");
  expect(policy).toContain("connect-src 'self' https://bucket.example;");
  expect(policy).not.toMatch(/unsafe|\*|data:/);
  // An empty body would hang on Lambda.
  for (const refusal of [await fetch(server.url, { method: "POST" }), await fetch(`${server.url}/app/assets/old.js`)]) {
    expect([refusal.ok, await refusal.text()]).toEqual([false, expect.stringContaining("web app")]);
  }

  const files = {
    "page.html": "<!doctype html><p>Hello</p><script>alert(1)</script>",
    "drawing.svg": '<svg xmlns="http://www.w3.org/2000/svg" onload="alert(1)"><text>Hello</text></svg>',
  };
  for (const [name, content] of Object.entries(files)) {
    const { id } = await server.call<{ id: string }>("POST", `/documents?path=${name}`, content);
    const { url } = await server.call<{ url: string }>("POST", `/documents/${id}/share`, {});
    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.evaluate((to) => location.assign(to), url),
    ]);
    expect(download.suggestedFilename()).toBe(name);
  }
});
