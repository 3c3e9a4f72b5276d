// The vault's page: adding, finding, changing and deleting documents.

import { mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  ask,
  button,
  cards,
  example,
  examplePath,
  expect,
  expectAccessible,
  link,
  open,
  pick,
  test,
} from "./support/fixtures";
import { scriptedModel } from "./support/model";
import { ROOT } from "./support/server";

test("a file is uploaded, becomes ready, is found, and is cited with its quote highlighted", async ({
  page,
  start,
}) => {
  const server = await start({ DOCVAULT_EMBED_MODEL: "builtin" });
  await page.goto(server.printedLink);
  await expect(page.getByRole("heading", { name: "Add your first documents" })).toBeVisible();
  await expect(page).toHaveURL(`${server.url}/app/`);

  await pick(page, "Add files", ["roastery-lease.pdf", "staff-handbook.md"].map(examplePath));
  await expect(page.getByText("Uploaded 2 files")).toBeVisible();
  const lease = cards(page).filter({ hasText: "Lease of Unit 4" });
  await expect(lease.locator("img")).toBeVisible();
  await expect
    .poll(() => server.call("GET", "/documents"))
    .toMatchObject({ items: [{ searchable: true }, { searchable: true }] });

  await page.keyboard.press("/");
  await page.keyboard.type("landlord");
  await expect(page).toHaveURL(/q=landlord/);
  await expect(cards(page)).toHaveCount(1);
  await expect(lease.locator("mark").first()).toHaveText(/landlord/i);

  await link(page, "Chat").click();
  const exchange = await ask(page, "When does the lease end?");
  await expect(exchange.getByRole("group", { name: "Sources" })).toContainText("Lease of Unit 4");
  const marker = exchange.getByRole("link", { name: /^Source 1/ });
  await marker.hover();
  await expect(page.getByRole("tooltip").getByRole("blockquote")).toHaveText("The lease ends on 31 March 2029.");
  await expect(page.getByRole("tooltip").getByRole("term")).toContainText(["Date"]);
  await expectAccessible(page);

  await marker.click();
  const viewer = page.getByRole("region", { name: "Pages" });
  await expect(viewer.getByRole("img", { name: "Page 2" })).toBeVisible();
  await expect(viewer.locator("mark").first()).toBeInViewport();
  await button(viewer, "Text").click();
  await expect(viewer.locator("mark")).toHaveText("The lease ends on 31 March 2029.");
  await button(page, "Back").click();
  await expect(exchange).toContainText("31 March 2029");

  // The printed link signs in the operator, who has no record as a user.
  for (const place of ["Queue", "Insights", "Settings"]) {
    await link(page, place).click();
    await expect(page.getByRole("heading", { level: 1 })).toHaveText(place);
    await expect(page.locator(".skeleton")).toHaveCount(0);
    await expect(page.getByRole("alert")).toHaveCount(0);
  }
});

test("a document that could not be filed says why, and Retry mends it", async ({ page, start, listen }) => {
  const { script, settings } = await scriptedModel(listen);
  script.refuses = true;
  const server = await start({ ...settings, DOCVAULT_CLASSIFY_MODEL: "openai/filer" });
  await open(page, server);
  await page.evaluate(() => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(["Descale the boiler every month."], "boiler.txt"));
    dispatchEvent(new DragEvent("drop", { dataTransfer, cancelable: true }));
  });
  await expect(cards(page)).toContainText(["Not filed"]);
  await expect(cards(page)).toContainText([/model/]);
  await expect(cards(page)).toHaveClass(/amber/);
  await expectAccessible(page);

  script.refuses = false;
  await button(page, "Retry").click();
  await expect(link(page, "Filed by the model")).toBeVisible();
  await expect(cards(page)).not.toHaveClass(/amber/);
});

test("a document whose file is lost fails, leaves a dead job, and is retried", async ({ page, start }) => {
  const server = await start();
  await server.call("POST", "/manageQueue/pause");
  await server.call("POST", "/documents?path=boiler.txt", "Descale the boiler every month.");
  await open(page, server);
  await expect(cards(page).locator(".skeleton").first()).toBeVisible();

  const original = readdirSync(server.data, { recursive: true, encoding: "utf8" }).find((path) =>
    path.endsWith(".original"),
  )!;
  const [place, elsewhere] = [join(server.data, original), join(server.data, "set-aside")];
  renameSync(place, elsewhere);
  await server.call("POST", "/manageQueue/resume");
  await expect(cards(page)).toContainText([/is missing.*Failed.*Retry/]);
  await expect(cards(page)).toHaveClass(/red/);
  await expectAccessible(page);
  await link(page, "Queue").click();
  await link(page, "Dead letters").click();
  await expect(page.getByRole("table", { name: "Jobs" })).toContainText("process-document boiler.txt");
  await expectAccessible(page);

  renameSync(elsewhere, place);
  await link(page, "Vault").click();
  await button(page, "Retry").click();
  await expect(link(page, /Descale|Boiler/i)).toBeVisible();
  await expect(cards(page)).not.toContainText([/Failed|Processing/]);
});

test("a locked file asks for its password", async ({ page, start }) => {
  await open(page, await start());
  await pick(page, "Add files", join(ROOT, "shared/src/extract/pdf/fixtures/locked.pdf"));
  await button(page, "Unlock").click();
  const password = page.getByLabel("The file's password");
  await password.fill("guess");
  await password.press("Enter");
  await expect(page.getByRole("dialog").getByRole("alert")).toContainText("wrong");
  await password.fill("lantern");
  await password.press("Enter");
  await expect(page.getByRole("dialog")).toBeHidden();
  await cards(page).getByRole("link").click();
  await expect(page.getByRole("region", { name: "Pages" })).toContainText("Behind the lock");
});

test("a folder keeps its paths and leaves out hidden files", async ({ page, start }, { outputDir }) => {
  mkdirSync(`${outputDir}/bills/2025`, { recursive: true });
  for (const name of ["2025/water.txt", ".hidden"])
    writeFileSync(`${outputDir}/bills/${name}`, "Water rates for the year.");
  await open(page, await start(), "?view=table");
  await pick(page, "Add a folder", `${outputDir}/bills`);
  await expect(page.getByText("Uploaded 1 file")).toBeVisible();
  await expect(page.getByRole("table", { name: "Documents" })).toContainText("bills/2025/water.txt");
});

test("documents are filtered, tagged, downloaded, deleted and restored together", async ({ page, start }) => {
  const server = await start();
  const names = ["boxwood-invoice-2025-03.pdf", "boxwood-invoice-2025-09.pdf", "staff-handbook.md"];
  await Promise.all(names.map((name) => server.add(name, example(name))));
  await open(page, server);
  await page.getByLabel("Kind").selectOption("invoice");
  await expect(cards(page)).toHaveCount(2);
  await page.getByRole("textbox", { name: "From" }).fill("2025-06-01");
  await page.reload();
  await expect(cards(page)).toHaveCount(1);
  await page.getByRole("textbox", { name: "From" }).fill("");
  await expect(cards(page)).toHaveCount(2);

  await cards(page).first().getByRole("checkbox").check();
  await button(page, "Select all").click();
  await button(page, "Tag").click();
  await page.getByLabel("Add tags").fill("100% paid");
  await button(page, "Apply").click();
  await expect(page.getByText("Changed the tags of 2 documents.")).toBeVisible();

  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download").click()]);
  const archive = readFileSync(await download.path());
  expect(names.map((name) => archive.includes(example(name)))).toEqual([true, true, false]);

  await button(page, "Delete").click();
  await expect(page.getByRole("heading", { name: "No document matches" })).toBeVisible();
  await link(page, "Trash").click();
  await page.getByRole("checkbox").first().check();
  await button(page, "Restore").click();
  await expect(cards(page)).toHaveCount(1);
  await page.getByRole("checkbox").check();
  await button(page, "Erase").click();
  await button(page.getByRole("dialog"), "Erase").click();
  await expect(page.getByRole("heading", { name: "The trash is empty" })).toBeVisible();

  await link(page, "Vault").click();
  await expect(cards(page)).toHaveCount(2);
  await page.getByLabel("Tag", { exact: true }).selectOption("100% paid");
  await expect(cards(page)).toHaveCount(1);
});

// Making so many, or waiting for one to stall, would take minutes. So here alone the list comes from the test.
test("of 10,000 documents only those in view are drawn, each in its state", async ({ page, start }) => {
  const server = await start();
  const real = await server.call<object>("GET", `/documents/${await server.add("note.txt", "A note.")}`);
  const failure = { category: "storage", message: "the disk is full" };
  const all = Array.from({ length: 10_000 }, (_, index) => ({
    ...real,
    id: String(99_999 - index),
    title: `Note ${index}`,
    ...[{ state: "failed", error: failure }, { state: "stale" }, { state: "processing" }][index],
  }));
  await page.route("**/documents?*", (route) => {
    const query = new URL(route.request().url()).searchParams;
    const first = all.findIndex(({ id }) => id === query.get("cursor")) + 1;
    const items = all.slice(first, first + Number(query.get("limit")));
    return route.fulfill({ json: { items, next_cursor: items.at(-1) === all.at(-1) ? null : items.at(-1)?.id } });
  });
  await open(page, server);
  const [failed, stale, processing] = [cards(page).nth(0), cards(page).nth(1), cards(page).nth(2)];
  await expect(failed).toContainText(/The disk is full\..*Failed.*Retry/);
  await expect(failed).toHaveClass(/red/);
  await expect(stale).toContainText(/Stalled.*Retry/);
  await expect(stale).toHaveClass(/amber/);
  await expect(processing.locator(".skeleton").first()).toBeVisible();

  await failed.getByRole("checkbox").check();
  await button(page, "Select all").click();
  await expect(page.getByText("10,000 selected")).toBeVisible();
  for (const view of ["Cards", "Table"]) {
    await button(page, view).click();
    await page.locator(".library").evaluate((list) => list.scrollTo(0, list.scrollHeight));
    await expect(link(page, "Note 9999")).toBeInViewport();
    expect(await page.getByRole("checkbox").count()).toBeLessThan(60);
  }
});
