// Names for the API's shapes. `npm run types` generates schema.d.ts from docs/openapi.json.

import type { MethodResponse } from "openapi-fetch";
import type { api } from "./client";
import type { components, paths } from "../../generated/schema";

export type Schema = components["schemas"];

type Readable = { [Path in keyof paths]: paths[Path] extends { get: object } ? Path : never }[keyof paths];
export type Got<Path extends Readable> = MethodResponse<typeof api, "get", Path>;

type Body<Operation extends { requestBody?: { content: { "application/json": unknown } } }> = NonNullable<
  Operation["requestBody"]
>["content"]["application/json"];

type Query<Operation extends { parameters: { query?: object } }> = NonNullable<Operation["parameters"]["query"]>;

export type DocumentQuery = Query<paths["/documents"]["get"]>;
export type UploadRequest = Body<paths["/uploads"]["post"]>;
export type UploadReply = MethodResponse<typeof api, "post", "/documents">;
export type TokenRequest = Body<paths["/auth/token"]["post"]>;
export type ConnectorSetup = Body<paths["/connectors/{service}"]["put"]>;
export type Doc = Got<"/documents/{id}">;
export type Kind = NonNullable<Doc["kind"]>;
export type Edit = Body<paths["/documents/{id}"]["patch"]>;
export type Question = Body<paths["/chat"]["post"]>;
export type Clarification = Schema["clarification_needed"];
export type Passage = MethodResponse<typeof api, "post", "/search">["results"][number];
