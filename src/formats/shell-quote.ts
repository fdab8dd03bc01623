/** The text as one shell word. It is quoted only if it needs to be. */
export function shellQuote(text: string): string {
  return /^[\w=,.:/+@-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
