// The frame around every page: a sidebar, which on a phone is a bar above and tabs below.

import { ChartColumn, Files, ListChecks, LogOut, MessagesSquare, Moon, Settings, Sun } from "lucide-preact";
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Link, useLocation } from "wouter-preact";
import { useMe } from "../auth/me";
import { signOut } from "../auth/session";
import { TimeLeft } from "../auth/TimeLeft";
import { IconButton } from "../ui/Button";
import logo from "./logo.svg";
import { isDark, switchTheme } from "./theme";
import "./shell.css";

const PLACES = [
  { href: "/", name: "Vault", icon: Files },
  { href: "/chat", name: "Chat", icon: MessagesSquare },
  { href: "/queue", name: "Queue", icon: ListChecks },
  { href: "/insights", name: "Insights", icon: ChartColumn },
  { href: "/settings", name: "Settings", icon: Settings },
];

export function Shell({ children }: { children: ComponentChildren }): VNode {
  const me = useMe();
  const [path] = useLocation();
  const main = useRef<HTMLElement>(null);
  const lastPath = useRef(path);
  const here = PLACES.findLast(({ href }) => path.startsWith(href));
  useEffect(() => {
    // The link that led here went with the last page, and a keyboard would start again from the top.
    if (path !== lastPath.current && document.activeElement === document.body) main.current?.focus();
    lastPath.current = path;
  }, [path]);
  return (
    <div class="shell">
      <header class="brand">
        <button class="skip button" onClick={() => main.current?.focus()}>
          Skip to the page
        </button>
        <img src={logo} alt="" width={26} height={26} />
        Docvault
      </header>
      <nav class="places" aria-label="Pages">
        {PLACES.map((place) => (
          <Link key={place.href} href={place.href} aria-current={place === here ? "page" : undefined}>
            <place.icon size={18} aria-hidden />
            {place.name}
          </Link>
        ))}
      </nav>
      <section class="account" aria-label="Account">
        <div class="who">
          <strong class="clip">{me.email ?? "Operator"}</strong>
          <span class="clip muted">
            {me.team} · {me.admin ? "admin" : "member"}
          </span>
        </div>
        <TimeLeft />
        <IconButton
          icon={isDark.value ? Sun : Moon}
          label={isDark.value ? "Use the light theme" : "Use the dark theme"}
          onClick={switchTheme}
        />
        <IconButton icon={LogOut} label="Sign out" onClick={signOut} />
      </section>
      <main ref={main} tabIndex={-1}>
        {children}
      </main>
    </div>
  );
}
