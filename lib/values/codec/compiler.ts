// Code that is generated for one list of keys.

export interface Visitor {
  value(value: unknown): void;
}

export interface ShapeCode {
  /** Whether an object has just these keys. */
  fits(object: object): boolean;
  visit(object: object, visitor: Visitor): void;
}

export interface Reader {
  read(): unknown;
}

export type Build = (reader: Reader) => object;

/**
 * Empty in a browser, where even an attempt to compile that is caught is reported as a violation of the page's
 * Content Security Policy.
 */
export const compiler: {
  forShape?(keys: string[]): ShapeCode | undefined;
  forLiteral?(keys: string[]): Build | undefined;
} = {};

/** Lets the codec generate code, on a host where that breaks no policy. */
export function useCompiler(): void {
  compiler.forShape = forShape;
  compiler.forLiteral = forLiteral;
}

function compile(parameter: string, body: string): unknown {
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the caller quotes what it did not write
    return new Function(parameter, body);
  } catch {
    // Under --disallow-code-generation-from-strings.
    return undefined;
  }
}

function forShape(keys: string[]): ShapeCode | undefined {
  // JSON quotes any key safely.
  const due = keys.map(key => `visitor.value(object[${JSON.stringify(key)}]);`);
  const source = `const { hasOwnProperty } = Object.prototype;
    return {
      fits(object) {
        let count = 0;
        for (const key in object) if (key !== keys[count++] || !hasOwnProperty.call(object, key)) return false;
        return count === keys.length;
      },
      visit(object, visitor) { ${due.join('')} },
    };`;
  return (compile('keys', source) as ((keys: string[]) => ShapeCode) | undefined)?.(keys);
}

function forLiteral(keys: string[]): Build | undefined {
  // JSON quotes any key safely. Unless it is computed, `__proto__` in a literal would set the prototype.
  const name = (key: string): string => (key === '__proto__' ? '["__proto__"]' : JSON.stringify(key));
  const fields = keys.map(key => `${name(key)}: reader.read()`);
  return compile('reader', `return { ${fields.join()} }`) as Build | undefined;
}
