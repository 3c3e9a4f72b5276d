// Handing a file to the browser's downloads.

export function save(name: string, content: Blob): void {
  // A blob's address belongs to this origin, so it must never carry a type that a browser would show as a page.
  const href = URL.createObjectURL(content.slice(0, content.size, "application/octet-stream"));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
