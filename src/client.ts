export { createClient } from "./adapters/in/client/client.ts";
export type { Client, ClientOptions, ClientSigned, ClientSignOptions } from "./adapters/in/client/types.ts";
export { SealwrightError } from "./domain/basics/errors/error.ts";
export type { AllowedSigner, Identity } from "./domain/rules/service/tenant.ts";
