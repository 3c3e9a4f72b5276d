// The queue.

import { button, expect, expectAccessible, link, open, test } from "./support/fixtures";

test("a URL is added, replaced and updated, and a failed one is retried, held and released", async ({
  page,
  start,
  listen,
}) => {
  const pages: Record<string, string> = { "/menu": "Espresso costs three pounds." };
  const site = await listen(({ url = "" }, response) =>
    response.writeHead(url in pages ? 200 : 404, { "Content-Type": "text/plain" }).end(pages[url]),
  );
  const server = await start({ DOCVAULT_FETCH_ALLOW: "127.0.0.1" });
  await open(page, server, "queue");
  const rows = page.getByRole("table", { name: "Queue items" }).locator("tbody tr");
  async function add(path: string, title: string): Promise<void> {
    await button(page, "Add a URL").click();
    await page.getByLabel("Address", { exact: true }).fill(site + path);
    await page.getByLabel("Title", { exact: true }).fill(title);
    await button(page, "Add").click();
  }

  await add("/menu", "Menu");
  await expect(rows).toContainText(["Completed"]);
  pages["/menu"] = "Espresso costs four pounds.";
  await add("/menu", "New menu");
  await expect(button(page, "Update")).toBeVisible();
  await expectAccessible(page);
  await button(page, "Replace").click();
  await expect(rows.filter({ hasText: "New menu" })).toContainText("Completed");

  pages["/menu"] = "An update fetches nothing.";
  await add("/menu", "Winter menu");
  await button(page, "Update").click();
  await expect(rows.filter({ hasText: "Winter menu" })).toContainText(/Update.*Completed/);

  await add("/wifi", "Wi-Fi");
  await expect(rows.first()).toContainText(/404.*Failed/);
  pages["/wifi"] = "Ask at the counter.";
  await button(page, "Wi-Fi").click();
  await button(page.getByRole("dialog"), "Retry").click();
  await expect(rows.first()).toContainText("Completed");

  await add("/hours", "Hours");
  await expect(rows.first()).toContainText(/404.*Failed/);
  await page.getByLabel("Status").selectOption("failed");
  await expect(rows).toHaveCount(1);
  await page.getByLabel("Select all").check();
  await expectAccessible(page);
  await button(page, "Hold").click();
  await page.getByLabel("Status").selectOption("");
  await expect(rows.first()).toContainText("Held");
  pages["/hours"] = "We open at eight.";
  await page.getByLabel("Select Hours").check();
  await button(page, "Release").click();
  await expect(page.locator(".figures")).toContainText("Completed5");

  await button(page, "New menu").click();
  await link(page, "Open it in the vault").click();
  await expect(page.getByRole("region", { name: "Pages" })).toContainText("four pounds");
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Winter menu");
});

test("a pending item is run, and its document deleted from the queue", async ({ page, start }) => {
  const server = await start();
  const requestBody = {
    sourceUrl: "https://example.com/hours",
    sourceDate: "auto",
    addDocs: true,
    content: "We open at eight.",
  };
  await server.call("POST", "/manageQueue/submit", { requestBody });
  await open(page, server, "queue");
  const row = page.getByRole("row", { name: /example\.com/ });
  await row.getByRole("checkbox").check();
  await button(page, "Run now").click();
  await expect(row).toContainText(/Add.*Completed/);
  await row.getByRole("checkbox").check();
  await button(page, "Delete from the vault").click();
  await button(page.getByRole("dialog"), "Delete").click();
  await expect(row).toContainText(/Delete.*Completed/);
  expect(await server.call("GET", "/documents")).toMatchObject({ items: [] });
});

test("an admin pauses the work and sees it wait", async ({ page, start }) => {
  const server = await start();
  await open(page, server, "queue/jobs");
  await button(page, "Pause").click();
  await expect(page.getByText("Work is paused")).toBeVisible();
  await server.call("POST", "/documents?path=note.txt", "A note.");
  await page.reload();
  await expect(page.getByRole("table", { name: "Jobs" })).toContainText("process-document note.txt");
  await button(page, "Resume").click();
  await expect(page.getByText("Work is paused")).toBeHidden();
});

test("a member is offered nothing that is an admin's or someone else's", async ({ page, start }) => {
  const server = await start();
  const id = await server.add("note.txt", "A note.");
  await open(page, server, "queue/dead-letters", await server.makeKey("member@example.com", 5));
  await expect(page.getByRole("heading", { name: "The queue is empty" })).toBeVisible();
  await expect(link(page, /Dead letters|Jobs/)).toHaveCount(0);
  await link(page, "Settings").click();
  await expect(page.getByRole("navigation", { name: "Settings" }).getByRole("link")).toHaveText([
    "Keys",
    "Clients",
    "Models",
  ]);
  await expect(button(page, "New key")).toHaveCount(0);
  await page.goto(`${server.url}/app/documents/${id}`);
  await expect(page.getByLabel("Title")).toBeDisabled();
  await expect(button(page, /Share|trash/)).toHaveCount(0);
});
