export { cancel, detect, sign, type WebSignOptions } from "./adapters/in/web/page.ts";
export type {
  WebError,
  WebErrorCode,
  WebObject,
  WebObjectGroup,
  WebProgress,
  WebRequest,
  WebResponse,
  WebResult,
} from "./domain/rules/web-signing/protocol.ts";
