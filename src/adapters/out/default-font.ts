import { once } from "../../app/foundations/once.ts";
import { fromBase64 } from "../../domain/basics/bytes/encodings.ts";

/** DejaVu Sans. */
export const defaultFont = once(async () => {
  const [{ default: packed }, { inflateSync }] = await Promise.all([
    import("#default-font"),
    import("fflate"),
  ]);
  return inflateSync(fromBase64(packed) as Uint8Array);
});
