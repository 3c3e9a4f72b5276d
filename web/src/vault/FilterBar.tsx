// The search box and the filters.

import { LayoutGrid, Rows3, SlidersHorizontal } from "lucide-preact";
import type { VNode } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { Button, IconButton } from "../ui/Button";
import { Chip, type Options, Picker, SearchBox } from "../ui/Form";
import { named } from "../ui/format";
import { useAddressQuery, useTypedQuery } from "../ui/query";
import { type Filters, isFiltered, NO_FILTERS, STATE_NAMES, useFacets } from "./filters";

const MAX_OPTIONS = 300;

function counted(facet: { name: string; count: number }[] = [], label = (name: string) => name): Options {
  return facet.slice(0, MAX_OPTIONS).map(({ name, count }) => [name, `${label(name)} (${count})`]);
}

export function FilterBar({ filters, asTable }: { filters: Filters; asTable: boolean }): VNode {
  const [params, change] = useAddressQuery();
  const typed = useTypedQuery("q");
  const [isOpen, setOpen] = useState(false);
  const facets = useFacets();
  const box = useRef<HTMLInputElement>(null);
  useEffect(() => {
    function focusOnSlash(event: KeyboardEvent): void {
      if (
        event.key !== "/" ||
        (event.target as Element).closest("input:not([type=checkbox]), textarea, select, dialog")
      )
        return;
      event.preventDefault();
      box.current?.focus();
    }
    addEventListener("keydown", focusOnSlash);
    return () => removeEventListener("keydown", focusOnSlash);
  }, []);

  const bound = (name: "kind" | "client" | "collection" | "state") => ({
    value: filters[name] ?? "",
    set: (value: string) => change({ [name]: value }),
  });
  const isNarrowed = Object.keys(NO_FILTERS).some((name) => name !== "q" && params.has(name));
  const otherTags = facets?.tags.filter(({ name }) => !filters.tag.includes(name));
  return (
    <search class="stack filter-bar">
      <div class="row">
        <SearchBox
          label={filters.trashed ? "Search the trash" : "Search the vault"}
          shortcut="/"
          inputRef={box}
          {...typed}
        />
        <IconButton
          class={isNarrowed ? "narrow-only narrowed" : "narrow-only"}
          icon={SlidersHorizontal}
          label="Filters"
          aria-expanded={isOpen}
          onClick={() => setOpen(!isOpen)}
        />
        <div class="views" role="group" aria-label="View">
          <IconButton icon={LayoutGrid} label="Cards" aria-pressed={!asTable} onClick={() => change({ view: null })} />
          <IconButton icon={Rows3} label="Table" aria-pressed={asTable} onClick={() => change({ view: "table" })} />
        </div>
      </div>
      <div class={isOpen ? "row wrap" : "row wrap wide-only"}>
        <Picker label="Kind" any="Kind" of={counted(facets?.kinds, named)} {...bound("kind")} />
        <Picker
          label="Tag"
          any="Tag"
          of={counted(otherTags)}
          value=""
          set={(tag) => change({ tag: [...filters.tag, tag] })}
        />
        <Picker label="Client" any="Client" of={counted(facets?.clients)} {...bound("client")} />
        {Boolean(facets?.collections.length || filters.collection) && (
          <Picker label="Collection" any="Collection" of={counted(facets?.collections)} {...bound("collection")} />
        )}
        <Picker label="State" any="State" of={Object.entries(STATE_NAMES)} {...bound("state")} />
        {(["from", "to"] as const).map((name) => (
          <label key={name} class={filters[name] ? "input period set" : "input period"}>
            {named(name)}
            <input
              type="date"
              max="9999-12-31"
              value={filters[name] ?? ""}
              onChange={(event) => change({ [name]: event.currentTarget.value }, { replace: true })}
            />
          </label>
        ))}
        {filters.tag.map((tag) => (
          <Chip key={tag} text={tag} remove={() => change({ tag: filters.tag.filter((other) => other !== tag) })} />
        ))}
        {isFiltered(params) && (
          <Button small tone="quiet" onClick={() => change(NO_FILTERS)}>
            Clear
          </Button>
        )}
      </div>
    </search>
  );
}
