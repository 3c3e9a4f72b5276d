// A document's page.

import { readFileSync } from "node:fs";
import { button, example, expect, link, open, pick, test, textFile } from "./support/fixtures";

test("a document is edited, shared, and asked about", async ({ page, start }) => {
  const server = await start();
  const invoice = example("boxwood-invoice-2025-03.pdf");
  const id = await server.add("invoice.pdf", invoice);
  await open(page, server, `documents/${id}`);

  await page.getByLabel("Title").fill("Boxes for spring");
  await page.getByLabel("Total").fill("99.50");
  await page.getByLabel("Due").fill("");
  await page.getByLabel("Tags").fill("spring,");
  await page.reload();
  await button(page, "Save").click();
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Boxes for spring");
  expect(await server.call("GET", `/documents/${id}`)).toMatchObject({
    tags: expect.arrayContaining(["spring"]),
    fields: { total: "99.50", currency: "GBP", due_date: null },
  });

  await button(page, "Share").click();
  await button(page, "Create a link").click();
  const shared = await page.getByLabel("Share link").inputValue();
  expect(Buffer.from(await (await fetch(shared)).arrayBuffer())).toEqual(invoice);
  await button(page, "Revoke").click();
  await expect(page.getByLabel("Share link")).toBeHidden();
  expect((await fetch(shared)).status).toBe(404);
  await page.keyboard.press("Escape");
  await expect(button(page, "Share")).toBeFocused();

  await link(page, "Ask about this document").click();
  await expect(page.getByRole("group", { name: "Answering from" })).toHaveText("Boxes for spring");
});

test("text that was wrapped in its file flows, and a list keeps its lines", async ({ page, start }) => {
  const server = await start();
  const wrapped = ["The roastery is open from seven until half past four, on every day", "but Sunday."];
  const id = await server.add("hours.txt", `${wrapped.join("\n")}\nBring:\napron\nboots`);
  await open(page, server, `documents/${id}?quote=every+day+but+Sunday`);
  await expect(page.locator("mark")).toHaveText("every day but Sunday");
  expect(await page.locator(".paper").textContent()).toBe(`${wrapped.join(" ")}\nBring:\napron\nboots`);
});

test("a document shows its duplicates and keeps its versions", async ({ page, start }) => {
  const server = await start();
  const id = await server.add("hours.txt", "We open at eight.");
  await server.add("copies/hours.txt", "We open at eight.");
  await open(page, server, `documents/${id}`);
  await link(page, "Related").click();
  await expect(link(page, "copies/hours.txt")).toBeVisible();

  await link(page, "Versions").click();
  await pick(page, "Upload a new version", textFile("other-name.txt", "We open at nine."));
  await expect(page.getByRole("region", { name: "Pages" })).toContainText("We open at nine.");
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Download version 1").click()]);
  expect(readFileSync(await download.path(), "utf8")).toBe("We open at eight.");
});
