// Light or dark: the system's choice until a person makes their own.

import { effect, signal } from "@preact/signals";

const THEME = "docvault.theme";
const system = matchMedia("(prefers-color-scheme: dark)");
const wanted = (): boolean => (localStorage.getItem(THEME) ?? (system.matches ? "dark" : "light")) === "dark";

export const isDark = signal(wanted());

system.addEventListener("change", () => (isDark.value = wanted()));
effect(() => {
  document.documentElement.dataset.theme = isDark.value ? "dark" : "light";
});

/** Switching back to what the system has means following the system again. */
export function switchTheme(): void {
  isDark.value = !isDark.value;
  if (isDark.value === system.matches) localStorage.removeItem(THEME);
  else localStorage.setItem(THEME, isDark.value ? "dark" : "light");
}
