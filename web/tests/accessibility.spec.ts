// Every page passes axe and fits its window, and the app can be used by keyboard alone.

import type { Locator, Page } from "@playwright/test";
import { button, cards, example, expect, expectAccessible, link, open, test } from "./support/fixtures";

const LOOKS = [
  { name: "light and wide", colorScheme: "light", viewport: { width: 1360, height: 850 } },
  { name: "dark and narrow", colorScheme: "dark", viewport: { width: 375, height: 740 } },
] as const;

for (const { name, colorScheme, viewport } of LOOKS) {
  test(`every page is accessible, ${name}`, async ({ page, start }) => {
    const server = await start();
    const id = await server.add("invoice.pdf", example("boxwood-invoice-2025-03.pdf"));
    await server.call("POST", "/chat", {
      message: "How much did we spend with Boxwood?",
      session_id: "spending",
      stream: false,
    });
    await server.call("POST", "/credits/grants", { user: "admin@example.com", amount: 100 });
    await server.call("POST", "/clients", { name: "Acme" });
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await open(page, server);

    const settings = ["keys", "users", "clients", "models", "connectors", "credits"].map((tab) => `settings/${tab}`);
    const queue = ["queue", "queue/jobs", "queue/dead-letters"];
    for (const path of [
      "",
      "?view=table",
      "trash",
      `documents/${id}`,
      "chat/spending",
      "insights",
      ...queue,
      ...settings,
    ]) {
      await page.goto(`${server.url}/app/${path}`);
      await expect(page.getByRole("heading", { level: 1 })).toBeVisible();
      await expect(page.locator(".skeleton")).toHaveCount(0);
      await expect(page.getByRole("alert")).toHaveCount(0);
      expect.soft(await page.getByRole("main").evaluate((main) => main.scrollWidth - main.clientWidth), path).toBe(0);
      await expectAccessible(page);
    }
  });
}

async function tabTo(page: Page, target: Locator): Promise<void> {
  for (
    let presses = 0;
    presses < 60 && !(await target.evaluate((element) => element === document.activeElement));
    presses++
  ) {
    await page.keyboard.press("Tab");
  }
  await expect(target).toBeFocused();
}

test("a keyboard gets from the vault to a citation", async ({ page, start }) => {
  const server = await start();
  await server.add("hours.txt", "The roastery opens at eight.");
  await open(page, server);
  for (const target of [
    button(page, "Use the dark theme"),
    cards(page).getByRole("link"),
    link(page, "Ask about this document"),
  ]) {
    await tabTo(page, target);
    await page.keyboard.press("Enter");
  }
  await expect(page.locator("html")).toHaveAttribute("data-theme", "dark");
  await expect(page.getByLabel("Your question")).toBeFocused();
  await page.keyboard.type("When does the roastery open?\n");
  await expect(button(page, "Good answer")).toBeVisible();
  await tabTo(page, page.getByRole("link", { name: /^Source 1/ }));
  await expect(page.getByRole("tooltip")).toBeVisible();
  await page.keyboard.press("Escape");
  await expect(page.getByRole("tooltip")).toBeHidden();
  await page.keyboard.press("Enter");
  await expect(page.locator("mark")).toHaveText("The roastery opens at eight.");
});
