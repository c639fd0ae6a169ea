import * as z from "zod/mini";
import { fromHex } from "../../domain/basics/bytes/encodings.ts";
import { isOid } from "../../domain/encodings/der/write.ts";
import { sha256Hex } from "../../domain/rules/policy/pinned.ts";

/** A value that only a config object can hold; the published schema leaves it out. */
export const inCode = <T>(test: (value: unknown) => boolean, expected: string) =>
  z.custom<T>(test, { error: `must be ${expected}`, abort: true });

export const callback = <T>() => inCode<T>((value) => typeof value === "function", "a function");

const textThat = (test: (value: string) => boolean, error: string) =>
  z.string().check(z.refine(test, { error }));

export const text = z.string().check(z.minLength(1));
export const flag = z.optional(z.boolean());
export const count = (minimum: number, maximum = Number.MAX_SAFE_INTEGER) =>
  z.int().check(z.gte(minimum), z.lte(maximum));
/** Timers overflow past 2³¹ milliseconds, and then fire at once. */
export const milliseconds = (minimum: number) => z.optional(count(minimum, 2 ** 31 - 1));
export const name = z.string().check(z.regex(/^[^\s/]+$/, { error: "must have no spaces or slashes" }));
export const hex = textThat((value) => Boolean(fromHex(value)?.length), "must be hex");
export const sha256 = textThat(
  (value) => sha256Hex(value) !== undefined,
  "must be a SHA-256 hash: 64 hex digits",
);
export const objectIdentifier = textThat(isOid, "must be an OID, like 1.2.3");
export const httpUrl = textThat(
  (value) => /^https?:\/\//i.test(value) && URL.canParse(value),
  "must be an http or https URL",
);

const SECRET = '{"env": NAME} or {"file": PATH}';
export const secretForms = [z.strictObject({ env: text }), z.strictObject({ file: text })] as const;
export const secret = z.union(secretForms, { error: `must be ${SECRET}` });

const bytes = inCode<Uint8Array>((value) => value instanceof Uint8Array, "bytes");
export const certificateFile = z.union([text, bytes], { error: "must be a certificate file's path" });
export const certificates = z.union([text, bytes, z.array(certificateFile)], {
  error: "must be a certificate file's path, or a list of them",
});
