import assert from "node:assert/strict";
import { test } from "node:test";
import { isDevicePath } from "../../path/_devices.ts";
import { fromExtendedPath, isExtendedPath } from "../../path/mod.ts";

const r = String.raw;

test("fromExtendedPath() gives the ordinary spelling of a drive or UNC path", () => {
  const rows: [path: string, expected: string][] = [
    [r`\\?\C:\a\b.txt`, r`C:\a\b.txt`],
    ["\\\\?\\c:\\", "c:\\"],
    ["\\\\?\\C:\\a\\", "C:\\a\\"],
    [r`\\?\C:\.git\ a:tag`, r`C:\.git\ a:tag`],
    [r`\\?\C:\console\COM10\a.nul`, r`C:\console\COM10\a.nul`],
    [r`\\?\UNC\srv\share`, r`\\srv\share`],
    [r`\\?\UNC\srv\share\a`, r`\\srv\share\a`],
  ];
  for (const [path, expected] of rows) assert.equal(fromExtendedPath(path), expected);
});

test("fromExtendedPath() keeps the prefix of a path over 259 units without it", () => {
  for (
    const [start, extended] of [["C:\\", "\\\\?\\C:\\"], [r`\\s\t\a`, r`\\?\UNC\s\t\a`]] as const
  ) {
    const name = "a".repeat(259 - start.length);
    assert.equal(fromExtendedPath(extended + name), start + name);
    assert.equal(fromExtendedPath(`${extended}${name}a`), `${extended}${name}a`);
  }
});

test("fromExtendedPath() keeps the prefix where Windows would normalise the rest", () => {
  const paths = [
    r`\\?\C:\a.`,
    r`\\?\C:\a `,
    r`\\?\C:\a \b`,
    r`\\?\C:\a..\b`,
    r`\\?\C:\a\..\b`,
    r`\\?\C:\a/b`,
    r`\\?\C:\a\\b`,
    r`\\?\UNC\srv\share.`,
    r`\\?\UNC\.\C:\a`,
    r`\\?\UNC\?\C:\a`,
  ];
  assert.deepEqual(paths.map(fromExtendedPath), paths);
});

test("fromExtendedPath() keeps the prefix where Windows 10 would see a device name", () => {
  const paths = [
    r`\\?\C:\NUL`,
    r`\\?\C:\aux.c`,
    r`\\?\C:\con .tar.gz`,
    // Not raw: Bun 1.2 would turn the ¹ into an escape.
    "\\\\?\\C:\\COM¹\\a",
    r`\\?\C:\prn:tag`,
    r`\\?\C:\CONIN$`,
    r`\\?\UNC\srv\share\lpt1`,
  ];
  assert.deepEqual(paths.map(fromExtendedPath), paths);
});

test("fromExtendedPath() returns any other string unchanged", () => {
  const paths = [
    "",
    "a",
    "C:/a.",
    "\\\\?\\",
    r`\\?\C:`,
    r`\\?\C:a`,
    r`\\?\NUL`,
    r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\a`,
    r`\\?\unc\srv\share`,
    r`\??\C:\a`,
    r`\\.\C:\a`,
    "\\\\?\\C:\\a\u0000",
  ];
  assert.deepEqual(paths.map(fromExtendedPath), paths);
});

test("isExtendedPath() accepts only the two exact prefixes", () => {
  const yes = [
    r`\\?\C:\a`,
    r`\??\C:\a`,
    "\\\\?\\",
  ];
  const no = [
    "",
    r`C:\a`,
    r`\\.\C:\a`,
    "//?/C:/a",
    r`\\?/C:`,
    "/??/C:",
    r`\\?`,
    r`\\srv\share`,
  ];
  assert.deepEqual([...yes, ...no].filter(isExtendedPath), yes);
});

test("isDevicePath() tells devices from files and directories", () => {
  const yes = [
    r`\\?\NUL`,
    r`\??\nul`,
    r`\\?\COM1`,
    r`\\?\CONOUT$`,
    r`\\?\pipe\x`,
    r`\\?\mailslot\x`,
    r`\\?\PhysicalDrive0`,
    r`\\?\C:`,
    r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}`,
    r`\\?\GLOBALROOT\Device\Null`,
    r`\\?\GLOBALROOT\Device\HarddiskVolume12`,
    "\\\\?\\",
  ];
  const no = [
    "\\\\?\\C:\\",
    r`\\?\C:\NUL`,
    r`\??\c:\pipe\x`,
    r`\\?\UNC\srv\share\COM1`,
    r`\\?\unc\srv\share`,
    "\\\\?\\Volume{b75e2c83-0000-0000-0000-602f00000000}\\",
    r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\a`,
    r`\\?\Global\C:\a`,
    r`\\?\BootPartition\a`,
    r`\\?\GLOBALROOT\Device\HarddiskVolumeShadowCopy1\a`,
    "/tmp/a",
  ];
  assert.deepEqual([...yes, ...no].filter(isDevicePath), yes);
});

test("fromExtendedPath() and isExtendedPath() refuse what is not a string", () => {
  for (const fn of [fromExtendedPath, isExtendedPath]) {
    assert.throws(() => fn(1 as never), { name: "TypeError", message: /string, but got number/ });
  }
});
