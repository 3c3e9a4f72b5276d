// Pictures of pages. They need a credential, which an img element cannot send, so they are fetched as blobs.

import { useQuery } from "@tanstack/preact-query";
import { useEffect, useMemo } from "preact/hooks";
import { api, reply } from "../api/client";
import type { Doc } from "../api/types";

export function hasPictures({ mime_type, state, error }: Doc): boolean {
  const isDrawn = mime_type === "application/pdf" || (mime_type.startsWith("image/") && !mime_type.includes("svg"));
  return isDrawn && state !== "unsupported" && error?.category !== "password_required";
}

export function usePicture(
  doc: Doc,
  page: number,
  size: "thumbnail" | "full",
  enabled: boolean,
): { url?: string; failed: boolean } {
  const { data, isError } = useQuery({
    queryKey: ["picture", doc.id, doc.sha256, page, size],
    queryFn: async ({ signal }) => {
      // What is only scrolled past is never asked for.
      await new Promise((resolve) => setTimeout(resolve, 80));
      const params = { path: { id: doc.id, number: page }, query: { size } };
      return reply(api.GET("/documents/{id}/pages/{number}/image", { params, signal, parseAs: "blob" }));
    },
    enabled,
    staleTime: Infinity,
    retryOnMount: false,
    refetchOnWindowFocus: false,
  });
  const url = useMemo(() => data && URL.createObjectURL(data.slice(0, data.size, "image/jpeg")), [data]);
  useEffect(() => () => url && URL.revokeObjectURL(url), [url]);
  return { url, failed: isError };
}
