import { type Download, TransferFailure } from "../../../app/use-cases/web-signing/transport.ts";
import { spooled } from "../../out/files/spool.ts";

/** A download that can be read again, within its limit. */
export async function spool(
  body: AsyncIterable<Uint8Array>,
  maxBytes: number,
): Promise<Omit<Download, "contentType">> {
  const source = await spooled(body, undefined, (_, { size }) => {
    if (size > maxBytes) throw new TransferFailure(`More than ${maxBytes} bytes`);
  });
  return { source, release: async () => source.close() };
}
