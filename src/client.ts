export { createClient } from "./adapters/client/client.ts";
export type { Client, ClientOptions, ClientSigned, ClientSignOptions } from "./adapters/client/types.ts";
export { SealwrightError } from "./domain/errors/error.ts";
export type { AllowedSigner, Identity } from "./domain/service/tenant.ts";
