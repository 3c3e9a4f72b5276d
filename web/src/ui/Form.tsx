// Forms and their labelled controls.

import { Search, X } from "lucide-preact";
import type { ComponentChildren, Ref, VNode } from "preact";
import { useId, useState } from "preact/hooks";

export function Form(props: { onSubmit: () => void; class?: string; children: ComponentChildren }): VNode {
  return (
    <form
      class={props.class ?? "stack"}
      onSubmit={(event) => {
        event.preventDefault();
        props.onSubmit();
      }}
    >
      {props.children}
    </form>
  );
}

interface Control<T> {
  label: string;
  value: T;
  set: (value: T) => void;
}

interface FieldProps extends Control<string> {
  type?: "date" | "email" | "number" | "password" | "url";
  hint?: string;
  rows?: number;
  required?: boolean;
  placeholder?: string;
  autocomplete?: "off";
  inputMode?: "decimal";
  pattern?: string;
  maxLength?: number;
  min?: number;
  max?: number;
  suggestions?: string[];
}

export function Field({ label, set, hint, rows, type, suggestions, ...rest }: FieldProps): VNode {
  const id = useId();
  const shared = {
    id,
    class: "input",
    "aria-describedby": hint && `${id}-hint`,
    onInput: (event: { currentTarget: { value: string } }) => set(event.currentTarget.value),
    ...rest,
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {rows ? (
        <textarea rows={rows} {...shared} />
      ) : (
        <input type={type} list={suggestions && `${id}-list`} {...shared} />
      )}
      {suggestions && <Suggestions id={`${id}-list`} values={suggestions} />}
      {hint && (
        <span id={`${id}-hint`} class="muted small">
          {hint}
        </span>
      )}
    </div>
  );
}

function Suggestions({ id, values }: { id: string; values: string[] }): VNode {
  return (
    <datalist id={id}>
      {values.slice(0, 200).map((value) => (
        <option key={value} value={value} />
      ))}
    </datalist>
  );
}

export type Options = readonly (readonly [value: string, name: string])[];

function options(all: Options, chosen: string): VNode[] {
  // A value from the address or an old record is shown even if it is no longer on offer.
  const complete = !chosen || all.some(([value]) => value === chosen) ? all : [...all, [chosen, chosen]];
  return complete.map(([value, name]) => (
    <option key={value} value={value}>
      {name}
    </option>
  ));
}

export function Choice({ label, value, set, of }: Control<string> & { of: Options }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} class="input" value={value} onChange={(event) => set(event.currentTarget.value)}>
        {options(of, value)}
      </select>
    </div>
  );
}

/** A small menu for a toolbar. With `any`, choosing nothing is a choice, and choosing something stands out. */
export function Picker({ label, value, set, of, any }: Control<string> & { of: Options; any?: string }): VNode {
  return (
    <select
      class={any && value ? "input filter set" : "input filter"}
      aria-label={label}
      value={value}
      onChange={(event) => set(event.currentTarget.value)}
    >
      {options(any ? [["", any], ...of] : of, value)}
    </select>
  );
}

export function Tick({ label, value, set }: Control<boolean>): VNode {
  return (
    <label class="row">
      <input type="checkbox" checked={value} onChange={(event) => set(event.currentTarget.checked)} />
      {label}
    </label>
  );
}

export function SearchBox(props: Control<string> & { inputRef?: Ref<HTMLInputElement>; shortcut?: string }): VNode {
  const { label, value, set, inputRef, shortcut } = props;
  return (
    <label class="input search">
      <Search size={16} aria-hidden />
      <input
        ref={inputRef}
        type="search"
        aria-label={label}
        aria-keyshortcuts={shortcut}
        placeholder={label}
        maxLength={500}
        value={value}
        onInput={(event) => set(event.currentTarget.value)}
      />
      {shortcut && !value && (
        <kbd class="wide-only" aria-hidden>
          {shortcut}
        </kbd>
      )}
    </label>
  );
}

export function Chip(props: { text: string; remove?: () => void; tone?: string; children?: ComponentChildren }): VNode {
  const { text, remove, tone = "green", children } = props;
  return (
    <span class={`pill chip ${tone}`}>
      {children}
      <span class="clip">{text}</span>
      {remove && (
        <button type="button" aria-label={`Remove ${text}`} onClick={remove}>
          <X size={13} aria-hidden />
        </button>
      )}
    </span>
  );
}

/** A list of words. Enter, a comma or leaving the box adds what was typed. */
export function Words({ label, value, set, suggestions = [] }: Control<string[]> & { suggestions?: string[] }): VNode {
  const id = useId();
  const [typed, setTyped] = useState("");
  function add(text: string): void {
    const added = text.split(",").flatMap((word) => word.trim() || []);
    if (added.length) set([...new Set([...value, ...added])]);
    setTyped("");
  }
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <div class="input tag-input">
        {value.map((word) => (
          <Chip key={word} text={word} remove={() => set(value.filter((other) => other !== word))} />
        ))}
        <input
          id={id}
          list={`${id}-list`}
          placeholder="Add…"
          value={typed}
          onInput={({ currentTarget: { value: text } }) => (text.includes(",") ? add(text) : setTyped(text))}
          onBlur={() => add(typed)}
          onKeyDown={(event) => {
            if (event.key !== "Enter" || !typed) return;
            event.preventDefault();
            add(typed);
          }}
        />
      </div>
      <Suggestions id={`${id}-list`} values={suggestions.filter((word) => !value.includes(word))} />
    </div>
  );
}

/** A form's values, and the `value` and `set` of each. */
export function useValues<T extends object>(
  initial: T,
): [T, <K extends keyof T>(name: K) => { value: T[K]; set: (value: T[K]) => void }] {
  const [values, setValues] = useState(initial);
  return [values, (name) => ({ value: values[name], set: (value) => setValues((all) => ({ ...all, [name]: value })) })];
}
