// The GNU build id. It is an ELF note, and notes follow one another, in the file's byte order:
//
//   note   namesz:4 descsz:4 type:4 name desc     name and desc are each padded to a multiple of 4 bytes
import type { Elf } from '../formats/elf.js';

const HEADER_SIZE = 12;
const GNU_BUILD_ID = 3;

const padded = (size: number): number => Math.ceil(size / 4) * 4;

/**
 * The build id in lower-case hex, from notes such as /sys/module/NAME/notes/.note.gnu.build-id or /sys/kernel/notes.
 * Null if there is none, or if the notes are damaged.
 */
export function buildIdInNotes(notes: Buffer, littleEndian: boolean): string | null {
  const view = new DataView(notes.buffer, notes.byteOffset, notes.length);
  for (let at = 0; at + HEADER_SIZE <= notes.length;) {
    const nameSize = view.getUint32(at, littleEndian);
    const size = view.getUint32(at + 4, littleEndian);
    const name = at + HEADER_SIZE;
    const start = name + padded(nameSize);
    if (start + size > notes.length) break;
    const isBuildId = view.getUint32(at + 8, littleEndian) === GNU_BUILD_ID && nameSize === 4 && size > 0;
    if (isBuildId && notes.toString('latin1', name, start) === 'GNU\0')
      return notes.toString('hex', start, start + size);
    at = start + padded(size);
  }
  return null;
}

/** A module's build id in lower-case hex, as `readelf -n` prints it. Null if it has none. */
export function readBuildId(elf: Elf): string | null {
  const notes = elf.contentsOf('.note.gnu.build-id');
  return notes ? buildIdInNotes(notes, elf.littleEndian) : null;
}
