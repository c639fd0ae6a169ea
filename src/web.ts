export { cancel, detect, sign, type WebSignOptions } from "./adapters/web/page.ts";
export type {
  WebError,
  WebErrorCode,
  WebObject,
  WebObjectGroup,
  WebProgress,
  WebRequest,
  WebResponse,
  WebResult,
} from "./domain/web-signing/protocol.ts";
