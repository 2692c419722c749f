// Reading users' text files, in the encodings and line endings that editors save.

/** The line, from 1, that holds the character at `offset`. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  let at = -1;
  while ((at = text.indexOf("\n", at + 1)) >= 0 && at < offset) line++;
  return line;
}

/**
 * Decodes UTF-8 or UTF-16, drops a byte-order mark, and ends lines with "\n". In a
 * text that matches `keepsCr`, a carriage return is data and stays.
 */
export function decodeText(
  bytes: Uint8Array,
  file: string,
  keepsCr?: RegExp,
): string {
  const encoding = encodingOf(bytes);
  const decode = (fatal: boolean): string => {
    const text = new TextDecoder(encoding, { fatal }).decode(bytes)
      .replace(/^\ufeff+/, "");
    return keepsCr?.test(text) ? text : text.replace(/\r\n?/g, "\n");
  };
  const refuse = (text: string, character: string, flaw: string): never => {
    const line = lineAt(text, text.indexOf(character));
    throw new Error(
      `Cannot read ${file}, line ${line}: ${flaw}. Save the file as UTF-8`,
    );
  };
  let text: string;
  try {
    text = decode(true);
  } catch {
    const flaw = `the bytes are not valid ${encoding.toUpperCase()}`;
    return refuse(decode(false), "\ufffd", flaw);
  }
  return text.includes("\0")
    ? refuse(text, "\0", "it holds a NUL character, as UTF-32 and binary do")
    : text;
}

/** UTF-16 without a byte-order mark shows in a zero byte of its first character. */
function encodingOf([first, second]: Uint8Array): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return "utf-16le";
  if ((first === 0xfe && second === 0xff) || first === 0) return "utf-16be";
  return "utf-8";
}
