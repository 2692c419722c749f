// The fast path of `rowBuilder`. V8 makes an object literal several times as fast as
// it fills an object by names that differ from call to call.
import { BoundedCache } from "../base/bounded_cache.ts";
import type { Row } from "../base/objects.ts";

type Decoders = readonly (((stored: unknown) => unknown) | undefined)[];
type Builder = (values: readonly unknown[]) => Row;

/** By their source. Each is given the decoders of one builder. */
const factories = new BoundedCache<string, (decoders: Decoders) => Builder>(
  500,
);

/** Gives nothing where the runtime forbids code that is made from strings. */
export function compileRowBuilder(
  names: readonly string[],
  decoders: Decoders,
): Builder | undefined {
  const properties = names.map((name, i) => {
    // A JSON string is a string literal, so no name can become code. Unless it is in
    // brackets, `__proto__` would set the prototype.
    const key = name === "__proto__" ? '["__proto__"]' : JSON.stringify(name);
    return decoders[i]
      ? `${key}: v[${i}] === null ? null : (0, d[${i}])(v[${i}])`
      : `${key}: v[${i}]`;
  });
  const source = `return (v) => ({ ${properties} })`;
  try {
    const factory = factories.get(source) ??
      factories.add(source, new Function("d", source) as () => Builder);
    return factory(decoders);
  } catch (error) {
    if (!(error instanceof EvalError)) throw error;
  }
}
