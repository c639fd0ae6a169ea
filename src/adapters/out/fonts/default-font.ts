import { once } from "../../../app/foundations/once.ts";

export const loadDefaultFont = once(async () => (await import("./dejavu-sans.ts")).dejaVuSans());
