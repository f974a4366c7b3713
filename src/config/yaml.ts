import { isMap, isScalar, isSeq, LineCounter, type Node, parseDocument, visit } from "yaml";
import { describeError } from "../http/runtime.ts";
import { ConfigError, type KeyPath } from "./problems.ts";

export interface Written {
  value: unknown;
  /** The line of the key, or of the nearest key above it that was written. */
  lineOf(path: KeyPath): number | undefined;
}

export function parseYaml(source: string, file: string): Written {
  const lineCounter = new LineCounter();
  // Without prettyErrors a message quotes no source line, which might hold a secret.
  const document = parseDocument(source, { lineCounter, merge: true, prettyErrors: false });
  const faults = [...document.errors, ...document.warnings].map(({ message, pos }) => ({
    path: [],
    message: `is not valid YAML: ${message}. Indent with spaces, and quote a value that starts with @, * or !`,
    line: lineCounter.linePos(pos[0]).line,
  }));
  if (faults.length > 0) throw new ConfigError(faults.slice(0, 1), file);

  // A number stays as typed, or a long all-digit client id would lose digits.
  visit(document, {
    Scalar(_, node) {
      if (typeof node.value === "number") node.value = node.source;
    },
  });

  const lineOf = (path: KeyPath): number | undefined => {
    let node: unknown = document.contents;
    let offset: number | undefined;
    for (const step of path) {
      const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === step) : undefined;
      const marker = (pair?.key ?? (isSeq(node) ? node.items[step as number] : undefined)) as Node | undefined;
      if (!marker) break;
      offset = marker.range?.[0];
      node = pair ? pair.value : marker;
    }
    return offset === undefined ? undefined : lineCounter.linePos(offset).line;
  };

  try {
    return { value: document.toJS({ maxAliasCount: 100 }) ?? {}, lineOf };
  } catch (error) {
    const message = `has an alias that cannot be expanded (${describeError(error)}): write the values out`;
    throw new ConfigError([{ path: [], message }], file);
  }
}
