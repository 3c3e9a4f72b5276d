// Access levels, as choices.

import type { Options } from "../ui/Form";

const FIRST_ADMIN_LEVEL = 9;

export function levelName(level: number): string {
  return level >= FIRST_ADMIN_LEVEL ? `${level} (admin)` : String(level);
}

/** What a person or a key may be given, by someone of level `highest`. */
export function levelsUpTo(highest: number): Options {
  return Array.from({ length: highest + 1 }, (_, level) => [String(level), levelName(level)]);
}

/** What a document may ask of its readers. */
export const AUDIENCES: Options = levelsUpTo(10).map(([level]) => [
  level,
  level === "0" ? "The whole team" : `Level ${level} and up`,
]);
