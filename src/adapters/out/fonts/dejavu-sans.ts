import { inflateSync } from "fflate";
import { deflatedBase64 } from "#default-font";
import { fromBase64 } from "../../../domain/basics/bytes/encodings.ts";

export const dejaVuSans = (): Uint8Array => inflateSync(fromBase64(deflatedBase64) as Uint8Array);
