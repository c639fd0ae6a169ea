// The unsigned components of one signature: the list `etsiU` (TS 119 182-1 §5.3).

import { fromStrictUtf8, utf8 } from "../../basics/bytes/bytes.ts";
import { fromBase64, fromBase64Url, toBase64, toBase64Url } from "../../basics/bytes/encodings.ts";
import { isRecord, parseJson } from "../../basics/json.ts";
import type { Limits } from "../../basics/limits.ts";
import { skippingDamaged } from "../../pki/revocation/held.ts";
import { parseCertificate } from "../../pki/x509/certificate.ts";
import type { Evidence } from "../../pki/x509/evidence.ts";
import { malformedJws } from "../jws/header.ts";
import { listOf, memberOf } from "./claims.ts";

export interface Item {
  readonly name: string;
  readonly value: unknown;
  /** Its base64url text, which later timestamps cover. An item in clear JSON has none. */
  readonly text: string | undefined;
}

function readItem(entry: unknown, limits: Limits): Item {
  const text = typeof entry === "string" ? entry : undefined;
  const bytes = text !== undefined && fromBase64Url(text);
  const object = bytes ? parseJson(fromStrictUtf8(bytes) ?? "", limits) : entry;
  const [member, extra] = isRecord(object) ? Object.entries(object) : [];
  if (!member || extra) throw malformedJws("has an etsiU item that is not an object with one member");
  return { name: member[0], value: member[1], text };
}

export function readItems(etsiU: unknown, limits: Limits): Item[] {
  if (etsiU === undefined) return [];
  if (!Array.isArray(etsiU)) throw malformedJws("has an etsiU that is not a list");
  return etsiU.map((entry) => readItem(entry, limits));
}

export const isClear = (items: readonly Item[]): boolean => items.some(({ text }) => text === undefined);

/** A list keeps to one form (§5.3.1). */
export const writeItem = (item: object, beside: readonly Item[]): unknown =>
  isClear(beside) ? item : toBase64Url(utf8(JSON.stringify(item)));

/** The bytes of a `pkiOb` or a `tstToken`. */
export function derOf(object: unknown): Uint8Array | undefined {
  const text = memberOf(object, "val");
  return typeof text === "string" ? fromBase64(text) : undefined;
}

export const pkiObject = (der: Uint8Array) => ({ val: toBase64(der) });

/** Each of these holds `xVals`, `rVals` or both. */
function storeOf({ name, value }: Item): unknown {
  if (name === "tstVD" || name === "anyValData") return value;
  if (name === "xVals" || name === "axVals") return { xVals: value };
  return name === "rVals" || name === "arVals" ? { rVals: value } : undefined;
}

export function evidenceIn(items: readonly Item[]): Evidence {
  const stores = items.map(storeOf);
  const ders = (objects: readonly unknown[]) => objects.flatMap((object) => derOf(object) ?? []);
  const statuses = (name: string) =>
    ders(stores.flatMap((store) => listOf(memberOf(memberOf(store, "rVals"), name))));
  const entries = stores.flatMap((store) => listOf(memberOf(store, "xVals")));
  return {
    certificates: ders(entries.map((entry) => memberOf(entry, "x509Cert"))).flatMap((der) =>
      skippingDamaged(() => [parseCertificate(der)]),
    ),
    crls: statuses("crlVals"),
    ocspResponses: statuses("ocspVals"),
  };
}

/** The items that add this evidence to a list. It has at most one `xVals` and one `rVals` (§6.3). */
export function evidenceItems(
  { certificates, crls, ocspResponses }: Evidence,
  items: readonly Item[],
): object[] {
  const rVals = {
    ...(crls.length > 0 && { crlVals: crls.map(pkiObject) }),
    ...(ocspResponses.length > 0 && { ocspVals: ocspResponses.map(pkiObject) }),
  };
  const stores = Object.entries({
    ...(certificates.length > 0 && { xVals: certificates.map(({ der }) => ({ x509Cert: pkiObject(der) })) }),
    ...(Object.keys(rVals).length > 0 && { rVals }),
  });
  const has = (wanted: string) => items.some(({ name }) => name === wanted);
  if (stores.length === 0) return [];
  if (has("arcTst")) return [{ tstVD: Object.fromEntries(stores) }];
  if (stores.some(([name]) => has(name))) return [{ anyValData: Object.fromEntries(stores) }];
  return stores.map(([name, store]) => ({ [name]: store }));
}
