// What every test gets: servers that are stopped afterwards, and a page that must stay within its policy.

import { AxeBuilder } from "@axe-core/playwright";
import { test as base, expect, type Locator, type Page } from "@playwright/test";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { ROOT, serve, type Server, type Settings } from "./server";

export type Handler = (request: IncomingMessage, response: ServerResponse) => unknown;
/** Starts a stand-in on loopback, and returns its origin. */
export type Listen = (handler: Handler) => Promise<string>;

export const test = base.extend<{ start: (settings?: Settings) => Promise<Server>; listen: Listen }>({
  page: async ({ page }, provide) => {
    const faults: string[] = [];
    page.on("pageerror", (error) => faults.push(error.message));
    page.on("dialog", (dialog) => void (faults.push(`a script opened a ${dialog.type()}`), dialog.dismiss()));
    page.on(
      "console",
      (message) => /Content Security Policy|Trusted/.test(message.text()) && faults.push(message.text()),
    );
    page.on(
      "request",
      (request) => /^(blob:)?http:\/\/127\.0\.0\.1:/.test(request.url()) || faults.push(`fetched ${request.url()}`),
    );
    await provide(page);
    expect(faults).toEqual([]);
  },
  // eslint-disable-next-line no-empty-pattern -- Playwright reads a fixture's needs from this pattern
  start: async ({}, provide) => {
    const servers: Server[] = [];
    await provide(async (settings = {}) => servers[servers.push(await serve(settings)) - 1]!);
    await Promise.all(servers.map((server) => server.stop()));
  },
  // eslint-disable-next-line no-empty-pattern -- as above
  listen: async ({}, provide) => {
    const servers: ReturnType<typeof createServer>[] = [];
    await provide(async (handler) => {
      const server = createServer((request, response) => void handler(request, response)).listen(0, "127.0.0.1");
      servers.push(server);
      await once(server, "listening");
      return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    });
    for (const server of servers) server.close().closeAllConnections();
  },
});

export { expect };

export const examplePath = (name: string): string => join(ROOT, "examples", name);
export const example = (name: string): Buffer => readFileSync(examplePath(name));
export const textFile = (name: string, text: string) => ({ name, mimeType: "text/plain", buffer: Buffer.from(text) });

export const button = (within: Page | Locator, name: string | RegExp): Locator =>
  within.getByRole("button", { name, exact: true });
export const link = (within: Page | Locator, name: string | RegExp): Locator =>
  within.getByRole("link", { name, exact: true });
export const cards = (page: Page): Locator => page.getByRole("list", { name: "Documents" }).getByRole("listitem");

/** Signs in, and opens a page of the app. */
export async function open(page: Page, server: Server, path = "", key?: string): Promise<void> {
  await page.goto((await server.signInLink(key)).replace("#", `${path}#`));
  await expect(page.getByRole("timer")).toBeVisible();
}

export async function pick(page: Page, opener: string, files: Parameters<Locator["setInputFiles"]>[0]): Promise<void> {
  const [chooser] = await Promise.all([page.waitForEvent("filechooser"), button(page, opener).click()]);
  await chooser.setFiles(files);
}

export async function ask(page: Page, question: string): Promise<Locator> {
  await page.getByLabel("Your question").fill(question);
  await expect(button(page, "Send")).toBeEnabled();
  await page.getByLabel("Your question").press("Enter");
  return page.getByRole("article").filter({ hasText: question }).last();
}

export async function expectAccessible(page: Page): Promise<void> {
  const { violations } = await new AxeBuilder({ page })
    .setLegacyMode()
    .options({ resultTypes: ["violations"] })
    .analyze();
  const serious = violations.filter(({ impact }) => impact === "serious" || impact === "critical");
  expect.soft(serious.map(({ id, nodes }) => `${page.url()} ${id}: ${nodes[0]?.html}`)).toEqual([]);
}
