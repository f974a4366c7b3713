import { isUtf8 } from "node:buffer";
import { closeSync, fstatSync, openSync, readFileSync } from "node:fs";

export const MEGABYTE = 1024 * 1024;

/** A file that an operator brought cannot be used. The message names the cause and the mend. */
export class FileError extends Error {}

const FAULTS: Record<string, string> = {
  ENOENT: "does not exist: create it or correct the path",
  ENOTDIR: "does not exist: create it or correct the path",
  EISDIR: "is a folder: name a file",
  EACCES: "cannot be read: give this user permission to read it",
};

export function readBytes(path: string, maxBytes: number): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const stats = fstatSync(descriptor);
    if (stats.isCharacterDevice()) throw new FileError(`${path} is a device: name a file`);
    // A pipe has no size until it has been read.
    const bytes = stats.size > maxBytes ? undefined : readFileSync(descriptor);
    if (bytes && bytes.length <= maxBytes) return bytes;
    throw new FileError(`${path} is larger than the limit of ${maxBytes / MEGABYTE} MB: make it smaller`);
  } catch (error) {
    if (error instanceof FileError) throw error;
    const { code = "" } = error as NodeJS.ErrnoException;
    throw new FileError(`${path} ${FAULTS[code] ?? `cannot be read (${code})`}`);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

/** A text file however an editor or a spreadsheet saved it, with `\n` for every kind of line end. */
export function readText(path: string, maxBytes: number, onLegacyEncoding?: () => void): string {
  const bytes = readBytes(path, maxBytes);
  if (onLegacyEncoding && encodingOf(bytes) === "windows-1252") onLegacyEncoding();
  const text = decodeText(bytes);
  if (text.includes("\0"))
    throw new FileError(`${path} is not a text file: save it as UTF-8 text, or a workbook as CSV`);
  return text;
}

export function decodeText(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes).replace(/\r\n?/g, "\n");
}

function encodingOf(bytes: Buffer): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : "windows-1252";
}
