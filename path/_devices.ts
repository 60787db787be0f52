import { hasDrive, hasExtendedPrefix, isSeparator, PREFIX, trimDotsAndSpaces } from "./_syntax.ts";

const DEVICE_NAME = /^(?:NUL|CON|PRN|AUX|CONIN\$|CONOUT\$|(?:COM|LPT)[1-9¹²³])$/i;

/** The names that can follow the prefix and have a file system below them. */
const VOLUME = new RegExp(
  String.raw`^(?:Global\\)?(?:[^\\]:|Volume\{[^\\}]*\}|(?:Boot|System|Harddisk\d+)Partition\d*|` +
    String.raw`(?:GLOBALROOT\\Device\\)?HarddiskVolume(?:ShadowCopy)?\d+)(?=\\|$)`,
  "i",
);

/** The start of an extended path that names a volume, such as `C:`, without the prefix. */
export function volumeOf(extended: string): string | undefined {
  return VOLUME.exec(extended.slice(PREFIX.length))?.[0];
}

/** Whether an extended path leads to a server. */
export function isUncPath(extended: string): boolean {
  return /^UNC\\/i.test(extended.slice(PREFIX.length));
}

/**
 * The device that Windows 11 opens for an ordinary path, if any, in the path's letter case.
 * Windows decides this on the path as typed, before it looks at `..` or the working directory.
 */
export function deviceNamedBy(path: string): string | undefined {
  if (isSeparator(path[0]) && isSeparator(path[1])) return undefined;
  const afterSeparator = Math.max(path.lastIndexOf("\\"), path.lastIndexOf("/")) + 1;
  const start = afterSeparator === 0 && hasDrive(path) ? 2 : afterSeparator;
  let name = trimDotsAndSpaces(path.slice(start));
  if (name.endsWith(":")) name = trimDotsAndSpaces(name.slice(0, -1));
  if (!DEVICE_NAME.test(name)) return undefined;
  return start === 0 || name.toUpperCase() === "NUL" ? name : undefined;
}

/** Whether Windows 10, which ignores an extension or a stream, takes a file name for a device. */
export function isReservedName(name: string): boolean {
  const end = name.search(/[.:]/);
  return DEVICE_NAME.test(trimDotsAndSpaces(end < 0 ? name : name.slice(0, end)));
}

/**
 * Whether an extended path names a device and not a file or directory. That is all but what lies
 * on a server or below a volume: `\\?\C:\` is a directory, while `\\?\C:` is the raw volume.
 * A path without an extended prefix gives `false`, so extend it first.
 */
export function isDevicePath(extended: string): boolean {
  if (!hasExtendedPrefix(extended) || isUncPath(extended)) return false;
  const volume = volumeOf(extended);
  return volume === undefined || extended.length === PREFIX.length + volume.length;
}
