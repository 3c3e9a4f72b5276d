// The browser tests. They use the Chromium on PATH, and start their own servers on loopback.

import { defineConfig } from "@playwright/test";
import { execSync } from "node:child_process";

const chromium =
  process.env.CHROMIUM ??
  execSync("command -v chromium || command -v chromium-browser || command -v google-chrome").toString().trim();

/** The browser makes no connections of its own, and whatever a page may try, no name resolves. */
const OFFLINE = [
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-gpu",
  "--disable-quic",
  "--disable-sync",
  "--no-first-run",
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
];

export default defineConfig({
  testDir: "tests",
  workers: 2,
  fullyParallel: true,
  forbidOnly: true,
  reporter: "list",
  // On a starved machine a debug build can take a minute to draw a page. A test that passes never waits these out.
  timeout: 480_000,
  expect: { timeout: 120_000 },
  use: {
    locale: "en-GB",
    timezoneId: "Europe/London",
    reducedMotion: "reduce",
    viewport: { width: 1360, height: 850 },
    actionTimeout: 120_000,
    screenshot: "only-on-failure",
    permissions: ["clipboard-read", "clipboard-write"],
    launchOptions: { executablePath: chromium, args: OFFLINE },
  },
});
