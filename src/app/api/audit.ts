import { toHex } from "../../domain/basics/bytes/encodings.ts";
import { SealwrightError } from "../../domain/basics/errors/error.ts";
import { TEXT } from "../../domain/basics/options/table.ts";
import type { ChainEntry } from "../../domain/rules/audit/chain.ts";
import { encodeCanonical } from "../../domain/rules/audit/encode.ts";
import { eventOf, membersOf, OWN_EVENT_PREFIX } from "../../domain/rules/audit/events.ts";
import { type AuditRecord, fromLine, toRecord } from "../../domain/rules/audit/export.ts";
import type { Term } from "../../domain/rules/audit/term.ts";
import { type Abortable, throwIfAborted } from "../foundations/abort.ts";
import { requireAudit } from "../foundations/audit/recorded.ts";
import type { AuditVerification, AuditVerifyOptions } from "../foundations/audit/verify-chain.ts";
import { plain, plainCall, SIGNAL } from "../use-cases/calls.ts";
import { checkedOptions } from "../use-cases/checked-options.ts";
import { checkedOperation } from "../use-cases/operation.ts";
import type { AllParts } from "../use-cases/parts.ts";
import { late } from "./late.ts";

/**
 * An entry that is durable. Note one elsewhere now and then, as the `expectedHead` of a later check.
 *
 * @example
 * const { seq, hash } = await sw.audit.append({ event: "payout", id: 4711 });
 */
export interface AuditReceipt {
  readonly seq: number;
  readonly time: string;
  /** Hex. */
  readonly hash: string;
}

/**
 * The hash-chained log that the config's `audit` turns on.
 *
 * @example
 * await sw.audit.anchor();
 * const { head } = await sw.audit.verify();
 */
export interface AuditApi {
  /** Adds an entry of your own. Its `event`, if it has one, may not start with `sealwright.`. */
  append(payload: Term, options?: Abortable): Promise<AuditReceipt>;
  /** Checks the whole chain and its anchors. An error's `details.seq` is the first bad entry. */
  verify(options?: AuditVerifyOptions): Promise<AuditVerification>;
  /** The same for an export, with no database. `lines` may be called twice. */
  verifyExport(
    lines: () => AsyncIterable<string> | Iterable<string>,
    options?: AuditVerifyOptions,
  ): Promise<AuditVerification>;
  export(options?: Abortable): AsyncIterable<AuditRecord>;
  /** Has the TSA timestamp the head, and appends the token. */
  anchor(options?: Abortable): Promise<AuditReceipt>;
}

const receiptOf = ({ seq, time, hash }: ChainEntry): AuditReceipt => ({ seq, time, hash: toHex(hash) });

const onlySignal = (name: string) => plainCall<Abortable>(`audit.${name}`, SIGNAL);
const VERIFY_LOG = plainCall<AuditVerifyOptions>("audit.verify", {
  ...SIGNAL,
  expectedHead: { ...plain(TEXT, "head", "expectHead", "expectedHash"), refusesNull: true },
});

export function auditApi(parts: AllParts): AuditApi {
  const { limits } = parts;
  async function* exported(lines: AsyncIterable<string> | Iterable<string>) {
    let position = 0;
    for await (const line of lines) if (line.trim() !== "") yield [fromLine(line.trim(), ++position, limits)];
  }
  return {
    append: (payload, options) =>
      checkedOperation(parts, onlySignal("append"), options, async () => {
        const encoded = encodeCanonical(payload, { limits });
        if (eventOf(membersOf(encoded, limits))?.startsWith(OWN_EVENT_PREFIX)) {
          const message = `Events that start with "${OWN_EVENT_PREFIX}" are Sealwright's own. Name yours otherwise.`;
          throw new SealwrightError("invalid_payload", message, { path: ["event"] }, { path: ["event"] });
        }
        return receiptOf(await requireAudit(parts).append(encoded));
      }),
    verify: (given) =>
      checkedOperation(parts, VERIFY_LOG, given, (options) =>
        late.verifyChain(parts, () => requireAudit(parts).pages(), options),
      ),
    verifyExport: (lines, given) =>
      checkedOperation(parts, VERIFY_LOG, given, (options) =>
        late.verifyChain(parts, () => exported(lines()), options),
      ),
    async *export(given) {
      const { signal } = checkedOptions(parts, onlySignal("export"), undefined, given);
      for await (const page of requireAudit(parts).pages()) {
        throwIfAborted(signal);
        for (const entry of page) yield toRecord(entry, limits);
      }
    },
    anchor: (options) =>
      checkedOperation(parts, onlySignal("anchor"), options, async () => {
        const log = requireAudit(parts);
        const { seq, hash } = await (await log.store()).head();
        if (seq === 0)
          throw new SealwrightError("empty_chain", "The audit log has no entries to anchor yet.");
        const token = await parts.trust.tsa.timestamp(hash, options?.signal, "sha256");
        return receiptOf(
          await log.record("anchor", { seq, hash: toHex(hash), time: token.time, token: token.der }),
        );
      }),
  };
}
