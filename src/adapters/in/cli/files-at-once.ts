import type { Slot } from "../../../app/foundations/slots/slot.ts";
import { statOf } from "../../out/files/stat.ts";

const FEW = 4;
/** Enough to share the flushes of the audit log and of the folder, and to keep the disk busy beside the processor. */
const MANY = 32;
const SMALL_BYTES = 1 << 20;

/**
 * How many files of a batch are being signed at a time. Many only where that costs nothing: not with large files,
 * which are held; not with a TSA, which they would flood; not with a device, which an interrupt must wait for.
 */
export function filesAtOnce(
  { config, capacity }: Slot,
  { baseline = "b", jurisdiction }: Record<string, unknown>,
  files: readonly string[],
): number {
  // A service is waited for, not worked for, and may approve all that it is asked at once.
  if (config.type === "remote") return capacity;
  const isLocal =
    ["software", "memory", "soft_hsm"].includes(config.type) && baseline === "b" && !jurisdiction;
  if (!isLocal || files.some((file) => (statOf(file)?.size ?? 0) > SMALL_BYTES)) return FEW;
  return Math.min(MANY, capacity + (config.queueSize ?? MANY));
}
