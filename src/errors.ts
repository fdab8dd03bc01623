/** Stable identifiers of what went wrong. Messages may be reworded; these are not. */
export type ErrorCode =
  | 'KMOD_BAD_ARGUMENT'
  | 'KMOD_BAD_COMPRESSION'
  | 'KMOD_BAD_ELF'
  | 'KMOD_BAD_INDEX'
  | 'KMOD_BAD_SIGNATURE'
  | 'KMOD_BAD_STATE'
  | 'KMOD_COMMAND_FAILED'
  | 'KMOD_CYCLE'
  | 'KMOD_IO'
  | 'KMOD_KERNEL'
  | 'KMOD_NO_ADDON'
  | 'KMOD_NO_RELEASE'
  | 'KMOD_NOT_FOUND'
  | 'KMOD_REFUSED'
  | 'KMOD_TOO_LARGE';

/** The one error class that the library throws. */
export class KmodError extends Error {
  override readonly name = 'KmodError';
  readonly code: ErrorCode;
  /** The cause alone, without the path that `message` starts with. */
  readonly reason: string;
  /** The file at fault, if there is one. */
  readonly path: string | undefined;
  /** The errno's name, such as `ENOEXEC`, when the kernel or the file system answered with one. */
  readonly errno: string | undefined;

  constructor(code: ErrorCode, reason: string, details: { path?: string; errno?: string } = {}) {
    super(details.path === undefined ? reason : `${details.path}: ${reason}`);
    this.code = code;
    this.reason = reason;
    this.path = details.path;
    this.errno = details.errno;
  }
}

/** A problem that did not stop the work. */
export interface Problem {
  severity: 'error' | 'warning';
  message: string;
}

export type ProblemSink = (problem: Problem) => void;

// The C library's wording, which scripts match. Node's differs.
const ERRNO_TEXTS: Readonly<Record<string, string>> = {
  E2BIG: 'Argument list too long',
  EACCES: 'Permission denied',
  EADDRINUSE: 'Address already in use',
  EAFNOSUPPORT: 'Address family not supported by protocol',
  EAGAIN: 'Resource temporarily unavailable',
  EBADF: 'Bad file descriptor',
  EBADMSG: 'Bad message',
  EBUSY: 'Device or resource busy',
  EDQUOT: 'Disk quota exceeded',
  EEXIST: 'File exists',
  EFAULT: 'Bad address',
  EFBIG: 'File too large',
  EINTR: 'Interrupted system call',
  EINVAL: 'Invalid argument',
  EIO: 'Input/output error',
  EISDIR: 'Is a directory',
  EKEYEXPIRED: 'Key has expired',
  EKEYREJECTED: 'Key was rejected by service',
  EKEYREVOKED: 'Key has been revoked',
  ELOOP: 'Too many levels of symbolic links',
  EMFILE: 'Too many open files',
  ENAMETOOLONG: 'File name too long',
  ENODATA: 'No data available',
  ENODEV: 'No such device',
  ENOENT: 'No such file or directory',
  ENOEXEC: 'Exec format error',
  ENOKEY: 'Required key not available',
  ENOMEM: 'Cannot allocate memory',
  ENOPKG: 'Package not installed',
  ENOSPC: 'No space left on device',
  ENOSYS: 'Function not implemented',
  ENOTDIR: 'Not a directory',
  ENOTSUP: 'Operation not supported',
  ENXIO: 'No such device or address',
  EPERM: 'Operation not permitted',
  EPIPE: 'Broken pipe',
  ERANGE: 'Numerical result out of range',
  EROFS: 'Read-only file system',
  ESRCH: 'No such process',
  ETIMEDOUT: 'Connection timed out',
  ETXTBSY: 'Text file busy',
};

export function strerror(errno: string): string {
  return ERRNO_TEXTS[errno] ?? errno;
}

/** The errno name of one of our errors or of one of Node's. */
export function errnoOf(error: unknown): string | undefined {
  if (error instanceof KmodError) return error.errno;
  const code = (error as { code?: unknown } | null)?.code;
  return typeof code === 'string' && /^E[A-Z0-9]+$/.test(code) ? code : undefined;
}

export function isMissing(error: unknown): boolean {
  const errno = errnoOf(error);
  return errno === 'ENOENT' || errno === 'ENOTDIR';
}

/** Names the file in an error from a parser or from `node:fs`. Anything else is a bug, and is thrown on. */
export function inFile(path: string, error: unknown): KmodError {
  if (error instanceof KmodError) {
    return error.path === undefined ? new KmodError(error.code, error.reason, { path, errno: error.errno }) : error;
  }
  const errno = errnoOf(error);
  if (errno === undefined) throw error;
  return new KmodError('KMOD_IO', strerror(errno), { path, errno });
}

export function withFile<T>(path: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw inFile(path, error);
  }
}

/** Puts an error's cause after words of kmod's, which name the file in their own way. */
export function withContext<T>(context: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    const { code, reason, errno } = inFile(context, error);
    throw new KmodError(code, `${context}: ${reason}`, { errno });
  }
}

/** As `withFile`, for a promise's `catch`. */
export function failInFile(path: string): (error: unknown) => never {
  return (error) => {
    throw inFile(path, error);
  };
}

/** Narrows a caught value to an error that is ours to report, and lets bugs through. */
export function expected(error: unknown): KmodError {
  if (error instanceof KmodError) return error;
  throw error;
}

export function kernelError(errno: string, reason: string = strerror(errno)): KmodError {
  return new KmodError('KMOD_KERNEL', reason, { errno });
}
