// The module files that one explanation looks at. Each is opened once.
import type { X509Certificate } from 'node:crypto';
import { expected } from '../../errors.js';
import { moduleNameOf } from '../../formats/names.js';
import type { Linkage } from '../../module/linkage.js';
import { ModuleReader } from '../../module/reader.js';
import { readStoredLinkage } from '../../module/stored-linkage.js';
import type { ModuleTree } from '../../tree/tree.js';
import type { Finding } from '../finding.js';
import { verifyAgainst } from '../findings/signature.js';

export interface ExaminedFile {
  linkage: Linkage;
  /** What the certificate showed, if there is one. */
  verified: Finding[];
}

export class ModuleFiles {
  private readonly examined = new Map<string, Promise<ExaminedFile>>();

  constructor(
    private readonly tree: ModuleTree,
    private readonly certificate?: X509Certificate,
  ) {}

  examine(path: string): Promise<ExaminedFile> {
    if (!this.examined.has(path)) this.examined.set(path, this.read(path));
    return this.examined.get(path)!;
  }

  readonly linkage = async (path: string): Promise<Linkage> => (await this.examine(path)).linkage;

  /** Undefined if there is no file, or it cannot be read. */
  async tryLinkage(path: string | null | undefined): Promise<Linkage | undefined> {
    return path ? this.linkage(path).catch((error: unknown) => void expected(error)) : undefined;
  }

  private read(path: string): Promise<ExaminedFile> {
    const { tree, certificate } = this;
    return new ModuleReader().withStored(tree.root.locate(path), async (stored) => {
      const { linkage, elf } = await readStoredLinkage(stored, moduleNameOf(path));
      return {
        linkage,
        verified: certificate && linkage.signature ? verifyAgainst(certificate, linkage.name, path, elf.source) : [],
      };
    });
  }
}
