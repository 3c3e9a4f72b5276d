// A model's Markdown, built from its tokens as elements. No string is ever parsed as HTML, and no image is loaded.

import { Marked, type MarkedToken, type Token, type Tokens } from "marked";
import { type ComponentChildren, Fragment, type VNode } from "preact";
import { useMemo } from "preact/hooks";
import { Outside } from "../ui/layout";

interface CitationToken {
  type: "citation";
  raw: string;
  numbers: number[];
}

const parser = new Marked({
  breaks: true,
  extensions: [
    {
      name: "citation",
      level: "inline",
      start: (text) => text.indexOf("["),
      tokenizer(text): CitationToken | undefined {
        const [raw, numbers] = /^\[(\d{1,2}(?:, ?\d{1,2})*)\](?!\()/.exec(text) ?? [];
        return raw && numbers ? { type: "citation", raw, numbers: numbers.split(",").map(Number) } : undefined;
      },
    },
  ],
});

const ENTITIES: Record<string, string> = {
  "&amp;": "&",
  "&lt;": "<",
  "&gt;": ">",
  "&quot;": '"',
  "&#39;": "'",
  "&nbsp;": "\u00a0",
};

type Cite = (number: number) => ComponentChildren;

function tokensOf(text: string): Token[] {
  try {
    return parser.lexer(text);
  } catch {
    // Thousands of nested quotes overflow the parser's stack. Such an answer is shown as it came.
    return [{ type: "code", raw: text, text }];
  }
}

export function Markdown({ text, cite }: { text: string; cite: Cite }): VNode {
  const tokens = useMemo(() => tokensOf(text), [text]);
  return (
    <div class="prose" dir="auto">
      {build(tokens, cite)}
    </div>
  );
}

function build(tokens: Token[], cite: Cite): ComponentChildren {
  return tokens.map((token, index) => <Fragment key={index}>{element(token as MarkedToken, cite)}</Fragment>);
}

function element(token: MarkedToken | CitationToken, cite: Cite): ComponentChildren {
  const inside = "tokens" in token && token.tokens ? build(token.tokens, cite) : null;
  switch (token.type) {
    case "citation":
      return token.numbers.map(cite);
    case "text":
      return inside ?? token.text.replace(/&#?\w+;/g, (entity) => ENTITIES[entity] ?? entity);
    case "escape":
      return token.text;
    case "paragraph":
      return <p>{inside}</p>;
    case "heading":
      return <h2>{inside}</h2>;
    case "strong":
      return <strong>{inside}</strong>;
    case "em":
      return <em>{inside}</em>;
    case "del":
      return <del>{inside}</del>;
    case "blockquote":
      return <blockquote>{inside}</blockquote>;
    case "codespan":
      return <code>{token.text}</code>;
    case "code":
      return <pre>{token.text}</pre>;
    case "list":
      return token.ordered ? (
        <ol start={Number(token.start)}>{build(token.items, cite)}</ol>
      ) : (
        <ul>{build(token.items, cite)}</ul>
      );
    case "list_item":
      return <li>{inside}</li>;
    case "checkbox":
      return token.checked ? "☑ " : "☐ ";
    case "table":
      return table(token, cite);
    case "link":
      return <Outside href={token.href}>{inside}</Outside>;
    case "image":
      return <span class="muted">[image{token.text && `: ${token.text}`}]</span>;
    case "br":
      return <br />;
    case "hr":
      return <hr />;
    case "space":
      return null;
    case "html":
      return token.block ? <p>{token.raw}</p> : token.raw;
    case "def":
      return <p>{token.raw}</p>;
  }
}

function table({ header, rows }: Tokens.Table, cite: Cite): VNode {
  const cells = (Cell: "th" | "td", row: Tokens.TableCell[]): VNode[] =>
    row.map(({ tokens, align }, index) => (
      <Cell key={index} class={align === "right" ? "number" : undefined}>
        {build(tokens, cite)}
      </Cell>
    ));
  return (
    <div class="table" tabIndex={0}>
      <table>
        <thead>
          <tr>{cells("th", header)}</tr>
        </thead>
        <tbody>
          {rows.map((row, index) => (
            <tr key={index}>{cells("td", row)}</tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
