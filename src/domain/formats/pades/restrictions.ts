import type { PdfDocument } from "../../encodings/pdf/document.ts";
import { dict, type PdfDict } from "../../encodings/pdf/objects.ts";
import { textString } from "../../encodings/pdf/text.ts";
import type { PdfFieldLock } from "./options.ts";

/** DocMDP's /P (ISO 32000-2 §12.8.2.2). */
export type Permission = 1 | 2 | 3;

/** What one signature forbids in later revisions. */
export interface Restrictions {
  readonly certification: Permission | undefined;
  /** The strictest /P of its certification and its locks. */
  readonly permission: Permission | undefined;
  readonly locks: readonly PdfFieldLock[];
  isLocked(field: string): boolean;
}

const ACTIONS = { all: "All", include: "Include", exclude: "Exclude" } as const;

/** A value that the standard does not know counts as the strictest. */
function permissionOf(document: PdfDocument, parameters: PdfDict | undefined): Permission | undefined {
  const value = document.number(parameters?.get("P"));
  return value === undefined || value === 2 || value === 3 ? value : 1;
}

export function strictest(permissions: readonly (Permission | undefined)[]): Permission | undefined {
  return permissions.reduce((a, b) => (a === undefined || (b !== undefined && b < a) ? b : a), undefined);
}

/** §12.7.5.5 and §12.8.2.4, which have the same entries. */
function readLock(document: PdfDocument, lock: PdfDict): PdfFieldLock {
  const action = document.name(lock.get("Action"));
  return {
    action: action === "Include" ? "include" : action === "Exclude" ? "exclude" : "all",
    fields: document.array(lock.get("Fields")).flatMap((name) => document.text(name) ?? []),
  };
}

const groupsOf = (name: string): string[] =>
  Array.from(name.matchAll(/\./g), ({ index }) => name.slice(0, index));

function lockTest({ action, fields = [] }: PdfFieldLock): (name: string) => boolean {
  const names = new Set(fields);
  // A field inherits the value of its group, so the group is locked with it. A group may have no name.
  const groups = new Set(fields.flatMap((name) => ["", ...groupsOf(name)]));
  return (name) => {
    const listed = names.has(name) || groupsOf(name).some((group) => names.has(group));
    return action === "include" ? listed || groups.has(name) : action === "all" || !listed;
  };
}

export const lockEntries = ({ action, fields = [] }: PdfFieldLock): PdfDict =>
  dict({ Action: ACTIONS[action], Fields: action === "all" ? undefined : fields.map(textString) });

export function restrictionsOf(
  document: PdfDocument,
  value: PdfDict | undefined,
  field?: PdfDict,
): Restrictions {
  const certifications: Permission[] = [];
  const locks = [document.dict(field?.get("Lock")) ?? []].flat();
  for (const item of document.array(value?.get("Reference"))) {
    const reference = document.dict(item);
    const method = document.name(reference?.get("TransformMethod"));
    const parameters = document.dict(reference?.get("TransformParams"));
    if (method === "DocMDP") certifications.push(permissionOf(document, parameters) ?? 2);
    if (method === "FieldMDP" && parameters) locks.push(parameters);
  }
  const read = locks.map((lock) => readLock(document, lock));
  const tests = read.map(lockTest);
  return {
    certification: strictest(certifications),
    permission: strictest([...certifications, ...locks.map((lock) => permissionOf(document, lock))]),
    locks: read,
    isLocked: (name) => tests.some((test) => test(name)),
  };
}
