// What the vault's bills add up to, by month and by issuer. Currencies are never mixed.

import { keepPreviousData, useQuery, type UseQueryResult } from "@tanstack/preact-query";
import { ReceiptText } from "lucide-preact";
import type { VNode } from "preact";
import { Link } from "wouter-preact";
import { api, reply } from "../api/client";
import type { Got } from "../api/types";
import { Picker } from "../ui/Form";
import { count, dotted, money } from "../ui/format";
import { Section } from "../ui/layout";
import { useAddressQuery, withChanges } from "../ui/query";
import { Empty, Loaded } from "../ui/states";
import { Columns, type Datum, Ranking } from "./charts";

type Totals = Got<"/totals">;

const MAX_MONTHS = 36;
const MAX_ISSUERS = 8;
const UNSTATED = "none";
const months = new Intl.DateTimeFormat(undefined, { month: "short", year: "numeric", timeZone: "UTC" });

function useTotals(by: "month" | "issuer", year: string | null): UseQueryResult<Totals> {
  const period = year ? { from: `${year}-01-01`, to: `${year}-12-31` } : {};
  return useQuery({
    queryKey: ["totals", by, year],
    queryFn: () => reply(api.GET("/totals", { params: { query: { by, ...period } } })),
    placeholderData: keepPreviousData,
  });
}

function sumsIn(currency: string | null, { groups }: Totals): (Datum & { key: string | null })[] {
  return (groups ?? []).flatMap(({ key = null, totals }) => {
    const sum = totals.find((total) => (total.currency ?? null) === currency);
    return sum ? { key, name: key ?? "No issuer", value: Number(sum.total), text: money(sum.total, currency) } : [];
  });
}

/** Every month up to the last bill's, so that a quiet one shows as a gap. */
function everyMonth(currency: string | null, totals: Totals): Datum[] {
  const dated = sumsIn(currency, totals).filter(({ key }) => key);
  const all: Datum[] = [];
  const [first, date] = [new Date(`${dated[0]?.key}-01`), new Date(`${dated.at(-1)?.key}-01`)];
  for (; date >= first && all.length < MAX_MONTHS; date.setUTCMonth(date.getUTCMonth() - 1)) {
    const sum = dated.find(({ key }) => key === date.toISOString().slice(0, 7));
    all.unshift({ value: 0, text: money(0, currency), ...sum, name: months.format(date) });
  }
  return all;
}

export function Spending(): VNode {
  const [params, change] = useAddressQuery();
  const year = params.get("year");
  const [ever, byMonth, byIssuer] = [useTotals("month", null), useTotals("month", year), useTotals("issuer", year)];
  const years = [...new Set(ever.data?.groups?.flatMap(({ key }) => key?.slice(0, 4) ?? []))].reverse();
  const currencies = (ever.data?.totals ?? [])
    .toSorted((a, b) => b.documents - a.documents)
    .map((sum) => sum.currency ?? UNSTATED);
  const chosen = params.get("currency") ?? currencies[0] ?? UNSTATED;
  const currency = chosen === UNSTATED ? null : chosen;
  if (ever.data && !currencies.length) {
    return (
      <div class="panel whole">
        <Empty icon={ReceiptText} title="No spending to show yet">
          <p>
            <Link href="/">Add invoices or receipts</Link>, and their totals are charted here.
          </p>
        </Empty>
      </div>
    );
  }
  const pickers = (
    <div class="row">
      {currencies.length > 1 && (
        <Picker
          label="Currency"
          of={currencies.map((code) => [code, code === UNSTATED ? "Unstated" : code])}
          value={chosen}
          set={(code) => change({ currency: code })}
        />
      )}
      <Picker
        label="Year"
        any="All years"
        of={years.map((name) => [name, name])}
        value={year ?? ""}
        set={(name) => change({ year: name })}
      />
    </div>
  );
  return (
    <>
      <div class="panel broad">
        <Section title="Spending by month" action={pickers}>
          <Loaded query={byMonth}>
            {(totals) => {
              const sum = totals.totals.find((total) => (total.currency ?? null) === currency);
              const unread = totals.without_amount > 0 && `${totals.without_amount} more without an amount`;
              return (
                <>
                  <p class="headline">
                    <strong>{money(sum?.total ?? 0, currency)}</strong>
                    <span class="muted small">{dotted(count(sum?.documents ?? 0, "bill"), unread)}</span>
                  </p>
                  <Columns label="Spending by month" data={everyMonth(currency, totals)} />
                </>
              );
            }}
          </Loaded>
        </Section>
      </div>
      <div class="panel">
        <Section title="Spending by issuer">
          <Loaded query={byIssuer}>
            {(totals) => (
              <Ranking
                label="Spending by issuer"
                none="There are no bills in this year and currency."
                data={sumsIn(currency, totals)
                  .sort((a, b) => b.value - a.value)
                  .slice(0, MAX_ISSUERS)
                  .map((sum) => ({
                    ...sum,
                    link: sum.key ? (
                      <Link class="plain" href={`/${withChanges({ q: sum.key }, "")}`}>
                        {sum.key}
                      </Link>
                    ) : undefined,
                  }))}
              />
            )}
          </Loaded>
        </Section>
      </div>
    </>
  );
}
