// Finishes any sign-in that is under way, then draws the app.

import "@fontsource-variable/inter/wght.css";
import "./ui/base.css";
import "./ui/controls.css";
import "./ui/surfaces.css";
import { QueryClientProvider } from "@tanstack/preact-query";
import { render } from "preact";
import { queries } from "./api/client";
import { arrive, keepFresh } from "./auth/session";
import { App } from "./shell/App";

const problem = await arrive().catch((error: unknown) => error);
keepFresh();
// A sign-in link that is pasted into an open tab changes only the fragment, which loads nothing.
addEventListener("hashchange", () => location.hash.startsWith("#code=") && location.reload());
render(
  <QueryClientProvider client={queries}>
    <App problem={problem} />
  </QueryClientProvider>,
  document.getElementById("app")!,
);
