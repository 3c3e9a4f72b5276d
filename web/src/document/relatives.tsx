// A document's earlier versions, and the documents that are like it.

import { useMutation, useQuery } from "@tanstack/preact-query";
import { Download, FileText, Upload } from "lucide-preact";
import type { VNode } from "preact";
import { Link } from "wouter-preact";
import { api, refetch, reply } from "../api/client";
import type { Doc } from "../api/types";
import { mayChange, useMe } from "../auth/me";
import { Button, IconButton } from "../ui/Button";
import { bytes, day, dotted, moment, named } from "../ui/format";
import { Section } from "../ui/layout";
import { Loaded, Problem } from "../ui/states";
import { about, download, titleOf } from "../vault/actions";
import { choose } from "../vault/picking";
import { transfer } from "../vault/transfer";
import { documentLink } from "./link";
import { documentQuery } from "./query";

export function Versions({ doc }: { doc: Doc }): VNode {
  const isOwn = mayChange(useMe(), doc);
  const versions = useQuery({
    queryKey: ["versions", doc.id, doc.version],
    queryFn: () => reply(api.GET("/documents/{id}/versions", about(doc))),
  });
  const replacing = useMutation({
    mutationFn: (file: File) => transfer(file, { path: doc.path, collection: doc.collection ?? undefined }),
    onSuccess: () => refetch("document"),
  });
  return (
    <>
      <Loaded query={versions}>
        {({ items }) => (
          <ul class="items" aria-label="Versions">
            {items.map(({ version, size, created_at }) => (
              <li key={version}>
                <div class="grow">
                  <strong>Version {version}</strong>
                  <p class="muted small">{dotted(moment(created_at), bytes(size))}</p>
                </div>
                {version === doc.version && <span class="pill green">Current</span>}
                <IconButton
                  icon={Download}
                  label={`Download version ${version}`}
                  onClick={() => download(doc, version)}
                />
              </li>
            ))}
          </ul>
        )}
      </Loaded>
      <Problem error={replacing.error} />
      {isOwn && (
        <Button
          icon={Upload}
          busy={replacing.isPending}
          onClick={() => choose("file", ([picked]) => picked && replacing.mutate(picked.file))}
        >
          Upload a new version
        </Button>
      )}
    </>
  );
}

export function Related({ doc }: { doc: Doc }): VNode {
  const copies = useQuery({
    queryKey: ["copies", doc.id, doc.sha256],
    queryFn: () => reply(api.GET("/documents", { params: { query: { duplicates_of: doc.id } } })),
  });
  const related = useQuery({
    queryKey: ["related", doc.id, doc.searchable],
    queryFn: () => reply(api.GET("/documents/{id}/related", about(doc))),
  });
  const parent = useQuery({ ...documentQuery(doc.parent_id ?? ""), enabled: Boolean(doc.parent_id) });
  return (
    <>
      {parent.data && (
        <Section title="Attached to">
          <Documents docs={[parent.data]} none="" />
        </Section>
      )}
      <Section title="Duplicates">
        <Loaded query={copies}>
          {({ items }) => <Documents docs={items} byPath none="No other document has the same bytes." />}
        </Loaded>
      </Section>
      <Section title="Similar documents">
        <Loaded query={related}>
          {({ items }) => <Documents docs={items} none="Nothing in the vault is much like it." />}
        </Loaded>
      </Section>
    </>
  );
}

function Documents({ docs, none, byPath }: { docs: Doc[]; none: string; byPath?: boolean }): VNode {
  if (!docs.length) return <p class="muted small none">{none}</p>;
  return (
    <ul class="items">
      {docs.map((doc) => (
        <li key={doc.id}>
          <FileText class="muted" size={18} aria-hidden />
          <div class="grow">
            <Link class="plain clip relative" href={documentLink(doc.id)}>
              {byPath ? doc.path : titleOf(doc)}
            </Link>
            <p class="muted small">{dotted(doc.kind && named(doc.kind), day(doc.date), doc.collection)}</p>
          </div>
        </li>
      ))}
    </ul>
  );
}
