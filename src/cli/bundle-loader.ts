// Runs the chunks of the bundled command, with the bytecode that the build saved for them. Node 20 has no compile cache,
// and that of later versions is written at run time, which needs a private folder that a service may not have.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { Script } from "node:vm";
import { crc32 } from "node:zlib";

interface Chunk {
  script: Script;
  /** Of the source and of the Node that runs it. */
  checksum: number;
  module: { exports: unknown };
}

/** On the first line of the chunk, so that stack traces have the line numbers of the file. */
const WRAPPER = "(function (exports, require, module, __filename, __dirname, importPackage) {";
const CHECKSUM_BYTES = 4;

export class BundleLoader {
  readonly #folder: string;
  readonly #requirePackage: (name: string) => unknown;
  readonly #chunks = new Map<string, Chunk>();

  constructor(folder: string) {
    this.#folder = folder;
    this.#requirePackage = createRequire(join(folder, "main.js"));
  }

  /** Takes the name of a chunk, which starts with `./`, or that of a package or a built-in module. */
  readonly require = (name: string): unknown => {
    if (!name.startsWith("./")) return this.#requirePackage(name);
    const file = join(this.#folder, name);
    return (this.#chunks.get(file) ?? this.#run(file)).module.exports;
  };

  /** For the build: saves the bytecode of each chunk that has run, with that of every function called so far. */
  saveBytecode(): void {
    for (const [file, { script, checksum }] of this.#chunks) {
      const bytecode = script.createCachedData();
      const header = Buffer.alloc(CHECKSUM_BYTES);
      header.writeUInt32BE(crc32(bytecode, checksum));
      writeFileSync(`${file}.bytecode`, Buffer.concat([header, bytecode]));
    }
  }

  #run(file: string): Chunk {
    const source = readFileSync(file);
    const checksum = crc32(source, crc32(`${process.version} ${process.platform} ${process.arch}`));
    const script = new Script(`${WRAPPER}${source}\n})`, { filename: file, cachedData: savedBytecode(file, checksum) });
    const module = { exports: {} };
    const chunk = { script, checksum, module };
    // Before it runs, because chunks may require each other.
    this.#chunks.set(file, chunk);
    try {
      script.runInThisContext()(module.exports, this.require, module, file, dirname(file), importPackage);
    } catch (error) {
      this.#chunks.delete(file);
      throw error;
    }
    return chunk;
  }
}

/** V8 compares only the length of the source, and would run damaged bytecode, so the checksum covers both. */
function savedBytecode(file: string, checksum: number): Buffer | undefined {
  if (!existsSync(`${file}.bytecode`)) return undefined;
  const saved = readFileSync(`${file}.bytecode`);
  const bytecode = saved.subarray(CHECKSUM_BYTES);
  return bytecode.length > 0 && saved.readUInt32BE() === crc32(bytecode, checksum) ? bytecode : undefined;
}

/** The build puts a call of this in the place of each `import()`, which a `Script` cannot make. */
function importPackage(name: string): Promise<unknown> {
  return import(name);
}
