const specimens: object[] = [];

/**
 * Keeps one object of a hot class alive. V8 forgets a class's layout when a full collection finds no instance,
 * and drops all the code that it had optimized for it: the next calls would be up to ten times slower.
 * Pass only objects of our own making, never one that refers to a user's document.
 */
export function keepShapes(...objects: object[]): void {
  specimens.push(...objects);
}
