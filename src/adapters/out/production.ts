/** The one variable that is read without a config naming it. A runtime that has none, or hides it, gives false. */
export function isProduction(): boolean {
  try {
    return process.env.NODE_ENV === "production";
  } catch {
    return false;
  }
}
