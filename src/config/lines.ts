// The syntax that modprobe.d and depmod.d share.

/** Where a rule was written. */
export interface Origin {
  file: string;
  /** From 1. For a continued line, where it starts. */
  line: number;
}

export interface ConfigLine extends Origin {
  text: string;
}

/** A backslash joins the next line, or makes the next character literal. Comments and blank lines are dropped. */
export function logicalLines(file: string, text: string): ConfigLine[] {
  const lines: ConfigLine[] = [];
  let current: ConfigLine | undefined;
  text.split('\n').forEach((physical, index) => {
    if (!current && physical === '') return;
    if (!current) lines.push((current = { file, line: index + 1, text: '' }));
    let continues = false;
    const unescape = (_: string, escaped: string): string => {
      continues = escaped === '';
      return escaped;
    };
    current.text += physical.includes('\\') ? physical.replace(/\\([^]?)/g, unescape) : physical;
    if (!continues) current = undefined;
  });
  return lines.filter((line) => /^[ \t]*[^ \t#]/.test(line.text));
}

/** Each line as it is in the file. */
export function physicalLines(file: string, text: string): ConfigLine[] {
  return text.split('\n').map((physical, index) => ({ file, line: index + 1, text: physical }));
}

/** Takes words off the front of a line, and leaves the rest as it was written. */
export class Words {
  private at = 0;

  constructor(private readonly text: string) {}

  next(): string | undefined {
    const word = /[ \t]*([^ \t]+)[ \t]?/y;
    word.lastIndex = this.at;
    const found = word.exec(this.text);
    this.at = found ? word.lastIndex : this.text.length;
    return found?.[1];
  }

  /** What follows the one space after the last word. */
  rest(): string {
    return this.text.slice(this.at);
  }

  remaining(): string[] {
    return this.rest().match(/[^ \t]+/g) ?? [];
  }
}
