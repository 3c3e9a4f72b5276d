// Three small charts. Each has its figures as text too, for those who cannot see it.

import type { ComponentChildren, VNode } from "preact";

export interface Datum {
  name: string;
  value: number;
  /** The value as it is written. */
  text: string;
}

const TICKS = 4;
const MAX_LABELS = 6;
const compact = new Intl.NumberFormat(undefined, { notation: "compact", maximumFractionDigits: 1 });

/** Round ticks that take in zero and every value, and a value's height among them from 0 to 100. */
function scaleOf(data: Datum[]): { ticks: number[]; height: (value: number) => number } {
  const values = data.map(({ value }) => value);
  const [least, most] = [Math.min(0, ...values), Math.max(1, ...values)];
  const rough = (most - least) / TICKS;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power >= rough) ?? 10);
  const [low, high] = [Math.floor(least / step), Math.ceil(most / step)];
  return {
    ticks: Array.from({ length: high - low + 1 }, (_, index) => (low + index) * step),
    height: (value) => ((value / step - low) / (high - low)) * 100,
  };
}

function Frame({
  label,
  data,
  axis,
  children,
}: {
  label: string;
  data: Datum[];
  axis: VNode[];
  children: ComponentChildren;
}): VNode {
  const { ticks, height } = scaleOf(data);
  return (
    <figure class="chart" aria-label={label}>
      <div class="plot" aria-hidden>
        {ticks.map((tick) => (
          <span key={tick} class="tick" style={{ bottom: `${height(tick)}%` }} data-value={compact.format(tick)} />
        ))}
        {children}
      </div>
      <div class="axis" aria-hidden>
        {axis}
      </div>
      <ul class="spoken">
        {data.map(({ name, text }, index) => (
          <li key={index}>
            {name}: {text}
          </li>
        ))}
      </ul>
    </figure>
  );
}

export function Columns({ label, data }: { label: string; data: Datum[] }): VNode {
  const { height } = scaleOf(data);
  const every = Math.ceil(data.length / MAX_LABELS);
  const axis = data.map(({ name }, index) => (
    <span key={name} class="slot">
      {index % every === 0 && name}
    </span>
  ));
  return (
    <Frame label={label} data={data} axis={axis}>
      {data.map(({ name, value, text }) => (
        <div key={name} class="slot">
          <div
            class={value < 0 ? "bar negative" : "bar"}
            data-tip={`${name}: ${text}`}
            style={{ bottom: `${height(Math.min(0, value))}%`, height: `${Math.abs(height(value) - height(0))}%` }}
          />
        </div>
      ))}
    </Frame>
  );
}

/** A level that holds until the next change, such as a balance. */
export function Steps({ label, data }: { label: string; data: Datum[] }): VNode {
  const { height } = scaleOf(data);
  const line = data.map(({ value }, index) => `${index ? "V" : "M0,"}${100 - height(value)}H${index + 1}`).join("");
  const axis = [data[0], data.at(-1)].map((datum, index) => <span key={index}>{datum?.name}</span>);
  return (
    <Frame label={label} data={data} axis={axis}>
      <svg viewBox={`0 0 ${data.length} 100`} preserveAspectRatio="none">
        <path class="area" d={`${line}V${100 - height(0)}H0Z`} />
        <path class="line" d={line} />
      </svg>
      {data.map(({ name, text, value }, index) => (
        <div key={index} class="slot">
          <div class="point" data-tip={`${name}: ${text}`} style={{ bottom: `${height(value)}%` }} />
        </div>
      ))}
    </Frame>
  );
}

export function Ranking({
  label,
  data,
  none,
}: {
  label: string;
  data: (Datum & { link?: VNode })[];
  none: string;
}): VNode {
  if (!data.length) return <p class="muted nothing">{none}</p>;
  const most = Math.max(...data.map(({ value }) => Math.abs(value))) || 1;
  return (
    <ol class="ranking" aria-label={label}>
      {data.map(({ name, link, value, text }, index) => (
        <li key={index}>
          <div class="row">
            <span class="clip grow">{link ?? name}</span>
            <span class="number muted">{text}</span>
          </div>
          <div class={value < 0 ? "bar negative" : "bar"} style={{ width: `${(Math.abs(value) / most) * 100}%` }} />
        </li>
      ))}
    </ol>
  );
}
