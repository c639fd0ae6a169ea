// A tenant's keys, identities and allowlist.

import { allow, disallow } from "../../../app/use-cases/service/allowlist.ts";
import {
  addIdentity,
  findIdentity,
  grantedKeys,
  removeIdentity,
} from "../../../app/use-cases/service/identities.ts";
import { json } from "./answers.ts";
import { readJson } from "./body.ts";
import { checked } from "./request.ts";
import type { Route } from "./route.ts";
import * as schemas from "./schemas.ts";

const { ANSWERS } = schemas;
const noContent = () => new Response(null, { status: 204 });

export const RECORD_ROUTES: Route[] = [
  {
    method: "get",
    path: "/v1/keys",
    summary: "List the keys that you were granted",
    answer: [200, ANSWERS.keys],
    handle: async ({ service, tenant }) => json({ keys: grantedKeys(service, tenant) }),
  },
  {
    method: "get",
    path: "/v1/identities",
    summary: "List your identities",
    answer: [200, ANSWERS.identities],
    handle: async ({ service, tenant }) =>
      json({ identities: await service.store.identities.list(tenant.name) }),
  },
  {
    method: "post",
    path: "/v1/identities",
    summary: "Register an identity for one of your keys",
    body: schemas.NEW_IDENTITY,
    answer: [201, ANSWERS.identity],
    async handle(exchange) {
      const wanted = checked(schemas.NEW_IDENTITY, await readJson(exchange));
      return json(await addIdentity(exchange.service, exchange.tenant, wanted), 201);
    },
  },
  {
    method: "get",
    path: "/v1/identities/{name}",
    summary: "Read an identity",
    answer: [200, ANSWERS.identity],
    handle: async ({ service, tenant, params }) =>
      json(await findIdentity(service, tenant, params.name ?? "")),
  },
  {
    method: "delete",
    path: "/v1/identities/{name}",
    summary: "Delete an identity",
    answer: [204],
    handle: ({ service, tenant, params }) =>
      removeIdentity(service, tenant, params.name ?? "").then(noContent),
  },
  {
    method: "get",
    path: "/v1/allowlist",
    summary: "List the signers that you accept",
    answer: [200, ANSWERS.allowlist],
    handle: async ({ service, tenant }) =>
      json({ allowlist: await service.store.allowlist.list(tenant.name) }),
  },
  {
    method: "post",
    path: "/v1/allowlist",
    summary: "Accept a signer",
    body: schemas.NEW_ALLOWED_SIGNER,
    answer: [201, ANSWERS.allowedSigner],
    async handle(exchange) {
      const wanted = checked(schemas.NEW_ALLOWED_SIGNER, await readJson(exchange));
      return json(await allow(exchange.service, exchange.tenant, wanted), 201);
    },
  },
  {
    method: "delete",
    path: "/v1/allowlist/{spkiSha256}",
    summary: "Stop accepting a signer",
    answer: [204],
    handle: ({ service, tenant, params }) =>
      disallow(service, tenant, params.spkiSha256 ?? "").then(noContent),
  },
];
