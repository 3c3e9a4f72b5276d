// Chat, with a scripted model where the test needs to choose the words or their pace.

import { EventEmitter, on } from "node:events";
import { ask, button, expect, link, open, pick, test, textFile } from "./support/fixtures";
import { scriptedModel } from "./support/model";

const HOURS = "The roastery opens at eight on weekdays.";

test("scrolling follows an answer only from the bottom, and Stop ends it", async ({ page, start, listen }) => {
  const { script, settings } = await scriptedModel(listen);
  const server = await start({ ...settings, DOCVAULT_CHAT_MODEL: "openai/writer" });
  await server.add("hours.txt", HOURS);
  const words = new EventEmitter();
  const said = on(words, "say") as AsyncIterable<[string]>;
  script.answer = async function* () {
    for await (const [text] of said) yield text;
  };
  const say = (last: string): boolean => words.emit("say", `${"A line.\n\n".repeat(40)}${last}.\n\n`);
  await open(page, server, "chat");

  const box = page.getByLabel("Your question");
  const oneLine = (await box.boundingBox())!.height;
  await box.fill("a\nb\nc\nd");
  await expect.poll(async () => (await box.boundingBox())!.height).toBeGreaterThan(2 * oneLine);

  const exchange = await ask(page, "When does the roastery open?");
  say("First");
  await expect(exchange.getByText("First.")).toBeInViewport();
  await page.getByRole("log").evaluate((log) => log.scrollTo(0, 0));
  say("Second");
  await expect(exchange.getByText("Second.")).toBeAttached();
  await expect(exchange.getByText("When does the roastery open?")).toBeInViewport();
  await button(page, "Go to the latest").click();
  say("Third");
  await expect(exchange.getByText("Third.")).toBeInViewport();

  await button(page, "Stop").click();
  await expect(exchange).toContainText("Stopped.");
  await expect(button(page, "Send")).toBeVisible();
  await page.reload();
  await expect(exchange).toContainText(/Third\..*Stopped\./s);
});

test("a failed answer is retried, copied, rated, and kept in the history", async ({ page, start, listen }) => {
  const { script, settings } = await scriptedModel(listen);
  const server = await start({ ...settings, DOCVAULT_CHAT_MODEL: "openai/writer" });
  await server.add("hours.txt", HOURS);
  await open(page, server, "chat");
  script.refuses = true;
  const exchange = await ask(page, "When does the roastery open?");
  await expect(exchange.getByRole("alert")).toContainText("model");

  Object.assign(script, { refuses: false, answer: () => ["It opens at **eight** [1]."] });
  await button(page, "Try again").click();
  await expect(exchange.locator("strong")).toHaveText("eight");
  await expect(page.getByRole("article")).toHaveCount(1);
  await button(page, "Copy the answer").click();
  expect(await page.evaluate(() => navigator.clipboard.readText())).toBe("It opens at **eight** [1].");
  await button(page, "Good answer").click();
  await expect(button(page, "Good answer")).toHaveAttribute("aria-pressed", "true");

  await page.getByLabel("Model").selectOption("builtin");
  await button(page, "Ask again").click();
  await expect(exchange).toContainText(HOURS);
  expect(script.asked).toEqual(["writer"]);

  const history = page.getByRole("navigation", { name: "Chats" });
  await history.getByRole("listitem").hover();
  await button(history, /^Rename/).click();
  // The form is sent before the browser has painted what was typed.
  await page.getByLabel("Title").evaluate(async (input: HTMLInputElement) => {
    input.value = "Opening hours";
    input.dispatchEvent(new Event("input"));
    await Promise.resolve();
    input.form!.requestSubmit();
  });
  await expect(page.getByRole("heading", { level: 1 })).toHaveText("Opening hours");
  await link(history, "New chat").click();
  await expect(page.getByRole("article")).toHaveCount(0);
  await page.reload();
  await link(history, "Opening hours").click();
  await expect(page.getByRole("article")).toHaveCount(2);
  await expect(button(page, "Good answer").first()).toHaveAttribute("aria-pressed", "true");
  await button(history, "Delete Opening hours").click();
  await button(page.getByRole("dialog"), "Delete").click();
  await expect(history.getByRole("listitem")).toHaveCount(0);
});

test("an ambiguous client is settled by a choice, and an attachment holds its chat until it is removed", async ({
  page,
  start,
}) => {
  const server = await start();
  for (const [name, days] of [
    ["Acme Foods", 14],
    ["Acme Tools", 60],
  ] as const) {
    await server.call("POST", "/clients", { name, aliases: ["Acme"] });
    const id = await server.add(`${name}.txt`, `The payment terms are ${days} days.`);
    await server.call("PATCH", `/documents/${id}`, { client: name });
  }
  await expect
    .poll(() => server.call("POST", "/search", { query: "terms", filter: { client: "Acme Tools" } }))
    .toMatchObject({ results: [{}] });
  await open(page, server, "chat");
  const exchange = await ask(page, "What are the payment terms with Acme?");
  await button(exchange, "Acme Tools").click();
  await expect(exchange).toContainText("60 days");

  await link(page, "New chat").click();
  await pick(page, "Attach files", textFile("hours.txt", HOURS));
  await expect(page.getByRole("group", { name: "Answering from" })).toBeVisible();
  await expect(await ask(page, "When does the roastery open?")).toContainText(HOURS);
  await expect(button(page, "Good answer")).toBeVisible();
  await page.reload();
  await button(page.getByRole("group", { name: "Answering from" }), /^Remove/).click();
  await expect(await ask(page, "What are the payment terms with Acme Foods?")).toContainText("14 days");
  await link(page, "Vault").click();
  await expect(page.getByText("2 documents")).toBeVisible();
});
