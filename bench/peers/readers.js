// The Node peers that read files. Each line in is [task, path], and each line out is [seconds, size of the result].

import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import convert from "heic-convert";
import sharp from "sharp";
import { extractText } from "unpdf";

// The same file comes again in every round, which a user's would not.
sharp.cache(false);
// PDF.js prints its warnings where the replies go.
console.log = console.warn = () => {};

/** @param {Uint8Array} picture */
async function shrink(picture) {
  const fitted = sharp(picture).rotate().resize(2048, 2048, { fit: "inside", withoutEnlargement: true });
  return (await fitted.jpeg({ quality: 85 }).toBuffer()).length;
}

/** @type {Record<string, (file: Buffer) => Promise<number>>} */
const tasks = {
  pdf: async (file) => (await extractText(new Uint8Array(file), { mergePages: true })).text.length,
  jpeg: shrink,
  heic: async (file) => shrink(new Uint8Array(await convert({ buffer: file, format: "JPEG", quality: 0.9 }))),
};

for await (const line of createInterface({ input: process.stdin })) {
  const [task, path] = /** @type {[string, string]} */ (JSON.parse(line));
  const file = readFileSync(path);
  const began = performance.now();
  const size = await tasks[task](file).catch(() => 0);
  process.stdout.write(`${JSON.stringify([(performance.now() - began) / 1000, size])}\n`);
}
