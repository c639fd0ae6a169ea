import { once } from "../../../domain/basics/once.ts";

export const loadDefaultFont = once(async () => (await import("./dejavu-sans.ts")).dejaVuSans());
