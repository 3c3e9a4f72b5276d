// Numbers, dates and names, in the reader's own conventions.

const days = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeZone: "UTC" });
const moments = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });
const relative = new Intl.RelativeTimeFormat("en", { numeric: "auto" });

/** A day has no time zone, so it must not move with the reader's. */
export function day(iso: string | null | undefined): string {
  const date = new Date(`${iso}T00:00:00Z`);
  return Number.isNaN(date.getTime()) ? (iso ?? "") : days.format(date);
}

export function moment(iso: string | null | undefined): string {
  return iso ? moments.format(new Date(iso)) : "";
}

export function fromNow(iso: string): string {
  const minutes = (Date.parse(iso) - Date.now()) / 60_000;
  if (Math.abs(minutes) < 1) return "just now";
  if (Math.abs(minutes) < 59) return relative.format(Math.round(minutes), "minute");
  if (Math.abs(minutes) < 23 * 60) return relative.format(Math.round(minutes / 60), "hour");
  return relative.format(Math.round(minutes / (24 * 60)), "day");
}

export function money(amount: string | number | null | undefined, currency: string | null | undefined): string {
  if (amount === null || amount === undefined) return "";
  const style: Intl.NumberFormatOptions = /^[A-Za-z]{3}$/.test(currency ?? "")
    ? { style: "currency", currency: currency ?? undefined }
    : { minimumFractionDigits: 2 };
  // Given as a string, an amount is formatted exactly.
  return new Intl.NumberFormat(undefined, style).format(amount as Intl.StringNumericLiteral);
}

export function bytes(size: number): string {
  if (size < 1000) return count(size, "byte");
  return size < 1e6 ? `${Math.round(size / 1e3)} kB` : `${(size / 1e6).toFixed(1)} MB`;
}

export function count(number: number, noun: string, plural = `${noun}s`): string {
  return `${number.toLocaleString()} ${number === 1 ? noun : plural}`;
}

/** `credit_note` as "Credit note". */
export function named(identifier: string): string {
  return identifier.charAt(0).toUpperCase() + identifier.slice(1).replaceAll("_", " ");
}

export function dotted(...parts: (string | null | undefined | false)[]): string {
  return parts.filter(Boolean).join(" · ");
}

/** A value of free-form metadata. */
export function plain(value: unknown): string {
  if (Array.isArray(value)) return value.map(plain).join(", ");
  return typeof value === "string" ? value : value === null || value === undefined ? "" : JSON.stringify(value);
}
