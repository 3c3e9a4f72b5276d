// Signing in, staying signed in, and working under a stage prefix.

import type { Page } from "@playwright/test";
import { ask, button, cards, expect, expectAccessible, link, open, pick, test } from "./support/fixtures";
import { cognito, gateway } from "./support/gateway";

const storedToken = (page: Page): Promise<string> =>
  page.evaluate(() => (JSON.parse(localStorage.getItem("docvault.session")!) as { token: string }).token);

test("a token is renewed five minutes before it expires, and not sooner", async ({ page, start }) => {
  const server = await start();
  await page.clock.install();
  await open(page, server);
  await expect(page.getByRole("timer")).toHaveText("59 min left");
  const first = await storedToken(page);
  await page.clock.fastForward("53:00");
  await expect(page.getByRole("timer")).toHaveText("6 min left");
  expect(await storedToken(page)).toBe(first);
  await page.clock.fastForward("02:01");
  await expect(page.getByRole("timer")).toHaveText("59 min left");
  expect(await storedToken(page)).not.toBe(first);
});

test("two tabs outlive their short tokens together, and sign out together", async ({ page, context, start }) => {
  const server = await start({ DOCVAULT_TOKEN_SECONDS: "3" });
  await open(page, server);
  const other = await context.newPage();
  await other.goto(`${server.url}/app/chat`);
  const first = await storedToken(page);
  await expect
    .poll(() =>
      server.call("GET", "/me", undefined, first).then(
        () => "valid",
        () => "expired",
      ),
    )
    .toBe("expired");
  for (const tab of [page, other]) {
    await link(tab, "Settings").click();
    await expect(tab.getByRole("table", { name: "API keys" })).toContainText("admin@example.com");
  }
  await button(other, "Sign out").click();
  await expect(other.getByRole("heading", { name: "Sign in to Docvault" })).toBeVisible();
  await expect(page.getByRole("dialog", { name: "Your session has ended" })).toBeVisible();
});

test("an ended session asks to sign in, and returns to the page with its draft", async ({ page, start }) => {
  const server = await start();
  await page.goto(`${server.url}/app/chat#code=used-up`);
  await expect(page.getByRole("alert")).toBeVisible();
  await expectAccessible(page);
  await page.getByLabel("Sign-in link or API key").fill(server.key);
  await page.keyboard.press("Enter");
  await page.getByLabel("Your question").fill("Half a thought");
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toContain(server.key);

  await server.call("POST", "/auth/revoke", { token: await storedToken(page) });
  await pick(page, "Attach files", { name: "a.txt", mimeType: "text/plain", buffer: Buffer.from("a") });
  const dialog = page.getByRole("dialog", { name: "Your session has ended" });
  await expect(dialog).toBeVisible();
  await page.keyboard.press("Escape");
  await expect(dialog).toBeVisible();

  await page.goto(await server.signInLink());
  await expect(page).toHaveURL(`${server.url}/app/chat`);
  await expect(page.getByLabel("Your question")).toHaveValue("Half a thought");
});

test("under a stage prefix it signs in by PKCE, uploads, answers and renews", async ({ page, start, listen }) => {
  const { pool, settings } = await cognito(listen, 8);
  const server = await start(settings);
  const { stage, refused } = await gateway(listen, server.url);
  pool.callback = `${stage}/app/`;

  await page.goto(stage);
  await button(page, "Sign in with your account").click();
  await expect(page.getByText("ada@example.com")).toBeVisible();
  await expect(page).toHaveURL(`${stage}/app/`);
  refused.length = 0;

  // So large a file goes by a signed link.
  await pick(page, "Add files", [
    { name: "large.bin", mimeType: "application/octet-stream", buffer: Buffer.alloc(5e6) },
    { name: "hours.txt", mimeType: "text/plain", buffer: Buffer.from("The roastery opens at eight.") },
  ]);
  await expect(cards(page).filter({ hasText: "large.bin" })).toContainText("Stored only");
  await expect
    .poll(() => server.call("GET", "/documents?path=hours.txt"))
    .toMatchObject({ items: [{ searchable: true }] });
  await link(page, "Chat").click();
  const exchange = await ask(page, "When does the roastery open?");
  await exchange.getByRole("group", { name: "Sources" }).getByRole("link").click();
  await page.reload();
  await expect(page.locator("mark")).toHaveText("The roastery opens at eight.");
  await expect.poll(() => pool.renewals).toBeGreaterThan(0);

  const here = page.url();
  await page.getByLabel("Title").fill("Not saved yet");
  pool.refreshTokens.clear();
  await button(page.getByRole("dialog"), "Sign in with your account").click();
  await expect(page.getByRole("dialog")).toBeHidden();
  await expect(page.getByLabel("Title")).toHaveValue("Not saved yet");
  await expect(page).toHaveURL(here);

  await button(page, "Sign out").click();
  await expect(page.getByRole("heading", { name: "Sign in to Docvault" })).toBeVisible();
  expect([pool.refreshTokens.size, refused]).toEqual([0, []]);

  await page.goto(`${pool.callback}?code=someone-elses&state=unknown`);
  await expect(page.getByRole("alert")).toContainText("not started in this tab");
});
