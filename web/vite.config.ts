// The build, and a development server that passes the API on to `docvault serve`.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { defineConfig, type Plugin } from "vite";

/** Neither the server nor a streaming API Gateway compresses, so scripts and styles get a gzipped twin. */
const gzippedTwins: Plugin = {
  name: "gzipped-twins",
  writeBundle({ dir = "dist" }) {
    const assets = join(dir, "assets");
    for (const name of readdirSync(assets).filter((name) => /\.(js|css)$/.test(name))) {
      writeFileSync(join(assets, `${name}.gz`), gzipSync(readFileSync(join(assets, name)), { level: 9 }));
    }
  },
};

/** The real server gives every page a base element, from which the app learns where it is. */
const developmentBase: Plugin = {
  name: "development-base",
  apply: "serve",
  transformIndexHtml: () => [{ tag: "base", attrs: { href: "/app/" } }],
};

export default defineConfig(({ command }) => ({
  base: command === "serve" ? "/app/" : "./",
  plugins: [gzippedTwins, developmentBase],
  // The content security policy allows no data: addresses.
  build: { assetsInlineLimit: 0, modulePreload: false, cssTarget: ["chrome125", "firefox128", "safari18"] },
  server: { proxy: { "^/(?!app/)": process.env.DOCVAULT_URL ?? "http://127.0.0.1:8080" } },
}));
