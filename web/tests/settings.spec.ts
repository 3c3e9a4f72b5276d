// Settings, and the insights that follow from them.

import { button, example, expect, link, open, test } from "./support/fixtures";

test("keys, users, clients, the model policy and a connector are managed", async ({ page, start }) => {
  const server = await start();
  await open(page, server, "settings");
  const dialog = page.getByRole("dialog");
  async function submit(opener: string, fields: Record<string, string>, action: string): Promise<void> {
    await button(page, opener).first().click();
    for (const [label, value] of Object.entries(fields)) await dialog.getByLabel(label, { exact: true }).fill(value);
    await button(dialog, action).click();
  }

  await submit("New key", { Name: "Backups" }, "Create");
  const key = await dialog.getByLabel("API key").inputValue();
  expect(await server.call("GET", "/me", undefined, key)).toMatchObject({ level: 5, admin: false });
  await button(dialog, "Close").click();
  await button(page.getByRole("row", { name: /Backups/ }), "Revoke").click();
  await button(dialog, "Revoke").click();
  await expect(page.getByRole("row", { name: /Backups/ })).toContainText("Revoked");

  await link(page, "Users").click();
  await submit("New user", { "Mail address": "admin@example.com" }, "Add");
  await expect(dialog.getByRole("alert")).toBeVisible();
  await dialog.getByLabel("Mail address").fill("new@example.com");
  await button(dialog, "Add").click();
  await button(page, "Make a sign-in link for new@example.com").click();
  const invitation = await dialog.getByRole("textbox").inputValue();
  await button(dialog, "Close").click();

  await link(page, "Clients").click();
  await submit("New client", { Name: "Acme Foods", "Other names": "Acme" }, "Add");
  await expect(page.getByRole("table")).toContainText("Also Acme");

  await link(page, "Models").click();
  await submit("Policy", { "Fallbacks, in the order to try them": "builtin" }, "Save");
  await expect(dialog).toBeHidden();
  expect(await server.call("GET", "/models/policy")).toMatchObject({ fallbacks: ["builtin"] });

  await link(page, "Connectors").click();
  await submit("Connect", { "Webhook secret": `whsec_${btoa("a made-up secret of some length")}` }, "Save");
  await expect(page.getByText("Connected", { exact: true })).toBeVisible();

  await page.goto(invitation);
  await expect(page.getByRole("region", { name: "Account" })).toContainText("new@example.com");
});

test("insights chart spending, topics, the balance and the leaders", async ({ page, start }) => {
  const server = await start();
  const names = ["boxwood-invoice-2025-03.pdf", "boxwood-invoice-2025-09.pdf", "roastery-lease.pdf"];
  await Promise.all(names.map((name) => server.add(name, example(name))));
  await open(page, server, "settings/credits");
  await button(page, "Grant credits").click();
  await page.getByRole("dialog").getByLabel("Credits").fill("500");
  await button(page, "Grant").click();
  await expect(page.getByRole("table", { name: "Balances" })).toContainText("500");

  // An owner's own questions do not count on a leaderboard.
  const member = await server.makeKey("member@example.com", 5);
  for (let asked = 0; asked < 3; asked++) {
    await server.call("POST", "/chat", { message: "When does the lease end?", stream: false }, member);
  }
  await expect.poll(() => server.call("GET", "/topics")).not.toMatchObject({ items: [] });
  await link(page, "Insights").click();
  await expect(page.getByRole("figure", { name: "Spending by month" }).getByRole("listitem")).toHaveCount(7);
  await expect(page.getByRole("list", { name: "Spending by issuer" })).toContainText(/Boxwood.*£4,284\.00/);
  await expect(page.getByRole("figure", { name: "Balance history" })).toContainText("500 credits");
  await expect(page.getByRole("list", { name: "Hot topics" })).toContainText("lease");
  await expect(page.getByRole("list", { name: "Top documents" })).toContainText("Lease of Unit 4");
  await expect(page.getByRole("list", { name: "Top contributors" })).toContainText("admin");
});
