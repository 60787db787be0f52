import assert from "node:assert/strict";
import process from "node:process";
import { test } from "node:test";
import { toExtendedPath } from "../../path/mod.ts";

const r = String.raw;

/** Rows without a `cwd` get one that is refused if used, which shows that they need none. */
function check(rows: [path: string, expected: string, cwd?: string][]): void {
  for (const [path, expected, cwd = "unused"] of rows) {
    assert.deepEqual([path, cwd, toExtendedPath(path, { cwd })], [path, cwd, expected]);
  }
}

test("toExtendedPath() leaves an extended path as it is", () => {
  check([
    [r`\\?\C:\a\..\b. `, r`\\?\C:\a\..\b. `],
    [r`\\?\C:/a//b`, r`\\?\C:/a//b`],
    ["\\\\?\\C:\\", "\\\\?\\C:\\"],
    [r`\\?\C:\NUL`, r`\\?\C:\NUL`],
    [r`\??\C:\a\.`, r`\??\C:\a\.`],
    ["\\\\?\\", "\\\\?\\"],
  ]);
});

test("toExtendedPath() roots a device path at its prefix", () => {
  check([
    [r`\\.\C:\a\..\b.`, r`\\?\C:\b`],
    ["//?/C:/a/./b", r`\\?\C:\a\b`],
    [r`\\?/C:\a.`, r`\\?\C:\a`],
    [r`/\?\C:\a.`, r`\\?\C:\a`],
    [r`\\.\C:\..\D:\a`, r`\\?\D:\a`],
    [r`\\.\C:\a\..`, r`\\?\C:`],
    ["\\\\.\\C:\\", "\\\\?\\C:\\"],
    [r`\\.\pipe\x`, r`\\?\pipe\x`],
    [r`\\.\UNC\srv\share\..`, r`\\?\UNC\srv`],
    [r`\\.\a\..\..`, "\\\\?\\"],
    ["\\\\.\\", "\\\\?\\"],
    [r`\\.`, "\\\\?\\"],
    ["//?", "\\\\?\\"],
  ]);
});

test("toExtendedPath() roots a UNC path at its share, whose names stay as typed", () => {
  check([
    [r`\\srv\share\a`, r`\\?\UNC\srv\share\a`],
    ["//srv/share/../../a", r`\\?\UNC\srv\share\a`],
    [r`\\srv.\share.\a.`, r`\\?\UNC\srv.\share.\a`],
    [r`\\srv\share. `, r`\\?\UNC\srv\share. `],
    [r`\\srv\..\a`, r`\\?\UNC\srv\..\a`],
    [r`\\.srv\share`, r`\\?\UNC\.srv\share`],
    [r`\\srv`, r`\\?\UNC\srv`],
    ["\\\\srv\\", "\\\\?\\UNC\\srv\\"],
    ["\\\\", "\\\\?\\UNC\\"],
  ]);
});

test("toExtendedPath() resolves a drive-relative path against cwd only on the same drive", () => {
  check([
    ["D:a", r`\\?\D:\work\a`, r`D:\work`],
    ["d:a", r`\\?\D:\work\a`, r`D:\work`],
    ["D:", r`\\?\d:\work`, r`d:\work`],
    [r`D:..\..\a`, r`\\?\D:\a`, r`D:\work`],
    ["e:a", r`\\?\e:\a`, r`D:\work`],
    ["E:", "\\\\?\\E:\\", r`D:\work`],
    ["E:a", r`\\?\E:\a`, r`\\srv\share`],
    ["1:a", r`\\?\1:\a`, r`D:\work`],
  ]);
});

test("toExtendedPath() puts a rooted path on the drive or share of cwd", () => {
  check([
    [r`\a`, r`\\?\D:\a`, r`D:\work`],
    ["/", "\\\\?\\D:\\", r`D:\work`],
    ["/??/a", r`\\?\D:\??\a`, r`D:\work`],
    [r`\..\a`, r`\\?\UNC\srv\share\a`, r`\\srv\share\work`],
    ["\\", "\\\\?\\UNC\\srv\\share\\", r`\\srv\share\work`],
  ]);
});

test("toExtendedPath() resolves any other path against cwd", () => {
  check([
    ["a/b", r`\\?\D:\work\a\b`, r`D:\work`],
    [".", r`\\?\D:\work`, "D:\\work\\"],
    [".\\", "\\\\?\\D:\\work\\", r`D:\work`],
    ["a", r`\\?\D:\work\a`, "D:/old/..//work./"],
    ["a", r`\\?\D:\work \a`, r`D:\work `],
    [" a", r`\\?\D:\ a`, "D:\\"],
    [r`..\..`, r`\\?\UNC\srv\share`, r`\\srv\share\work`],
  ]);
});

test("toExtendedPath() takes the names of an extended cwd literally", () => {
  check([
    ["a.", r`\\?\D:\work.\a`, r`\\?\D:\work.`],
    [".", r`\\?\D:\work. `, r`\\?\D:\work. `],
    [r`..\a `, r`\\?\D:\a`, r`\\?\D:\work.`],
    [r`..\..`, "\\\\?\\D:\\", r`\\?\D:\work`],
    ["d:a", r`\\?\D:\work\a`, "\\??\\D:\\work\\"],
    [r`\a.`, r`\\?\D:\a`, r`\\?\D:\work`],
    [r`..\..\a`, r`\\?\UNC\srv\share\a`, r`\\?\UNC\srv\share\work`],
    [
      r`\a`,
      r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\a`,
      r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\work`,
    ],
    [
      r`..\..`,
      "\\\\?\\Volume{b75e2c83-0000-0000-0000-602f00000000}\\",
      r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\work`,
    ],
    [r`..\..\a`, r`\\?\D:\a`, r`\\.\D:\work`],
  ]);
});

test("toExtendedPath() collapses separators and keeps a trailing one and letter case", () => {
  check([
    [r`c:\\A//\b`, r`\\?\c:\A\b`],
    ["C:/a//", "\\\\?\\C:\\a\\"],
    ["C://", "\\\\?\\C:\\"],
    ["//Srv//Share//a", r`\\?\UNC\Srv\Share\a`],
    ["///srv/share", r`\\?\UNC\srv\share`],
    [r`\\srv\share`, r`\\?\UNC\srv\share`],
    ["\\\\srv\\share\\", "\\\\?\\UNC\\srv\\share\\"],
  ]);
});

test("toExtendedPath() resolves only the exact segments . and ..", () => {
  check([
    [r`C:\a\.\b\..\c`, r`\\?\C:\a\c`],
    [r`C:\a\.`, r`\\?\C:\a`],
    [r`C:\a\..\..`, "\\\\?\\C:\\"],
    ["C:\\a\\b\\..\\", "\\\\?\\C:\\a\\"],
    [r`C:\a\...\b`, r`\\?\C:\a\...\b`],
    [r`C:\a\.. \b`, r`\\?\C:\a\.. \b`],
    [r`\\srv\share\a\..`, r`\\?\UNC\srv\share`],
    ["\\\\srv\\share\\a\\..\\", "\\\\?\\UNC\\srv\\share\\"],
  ]);
});

test("toExtendedPath() drops a lone final dot from an inner segment", () => {
  check([
    [r`C:\a.\b`, r`\\?\C:\a\b`],
    [r`C:\a..\b`, r`\\?\C:\a..\b`],
    [r`C:\a \b`, r`\\?\C:\a \b`],
    [r`C:\a. \b`, r`\\?\C:\a. \b`],
    [r`C:\a. .\b`, r`\\?\C:\a. \b`],
    ["C:\\a.\\", "\\\\?\\C:\\a\\"],
    ["C:\\a \\", "\\\\?\\C:\\a \\"],
  ]);
});

test("toExtendedPath() drops all dots and spaces from the end of the path", () => {
  check([
    [r`C:\report.`, r`\\?\C:\report`],
    [r`C:\a . .. `, r`\\?\C:\a`],
    [r`C:\a\...`, "\\\\?\\C:\\a\\"],
    [r`C:\a\.. `, "\\\\?\\C:\\a\\"],
    [r`C:\a \ `, "\\\\?\\C:\\a \\"],
    [r`C:\a..\b\..`, r`\\?\C:\a`],
    [r`C:\ `, "\\\\?\\C:\\"],
    [r`\\srv\share\...`, "\\\\?\\UNC\\srv\\share\\"],
    ["...", "\\\\?\\D:\\work\\", r`D:\work`],
  ]);
});

test("toExtendedPath() finds NUL in any directory", () => {
  check([
    ["NUL", r`\\?\NUL`],
    [r`C:\a\nul`, r`\\?\nul`],
    ["a/Nul. .", r`\\?\Nul`],
    [r`\NUL:`, r`\\?\NUL`],
    ["C:NUL . :", r`\\?\NUL`],
    [r`C:\NUL.txt`, r`\\?\C:\NUL.txt`],
    [r`C:\NUL:tag`, r`\\?\C:\NUL:tag`],
    ["C:\\NUL\\", "\\\\?\\C:\\NUL\\"],
    [r`C:\NUL\.`, r`\\?\C:\NUL`],
    [r`C:\NUL\a`, r`\\?\C:\NUL\a`],
    [r`C:\ NUL`, r`\\?\C:\ NUL`],
    [r`\\srv\share\NUL`, r`\\?\UNC\srv\share\NUL`],
    [r`\\.\C:\NUL`, r`\\?\C:\NUL`],
  ]);
});

test("toExtendedPath() finds the other devices only as the whole path", () => {
  const ports = [..."123456789¹²³"].flatMap((digit) => [`COM${digit}`, `lpt${digit}`]);
  for (const name of ["CON", "prn", "Aux", "CONIN$", "conout$", ...ports]) {
    check([
      [name, `\\\\?\\${name}`],
      [`${name}. `, `\\\\?\\${name}`],
      [`${name}:`, `\\\\?\\${name}`],
      [`${name}.txt`, `\\\\?\\C:\\${name}.txt`, "C:/"],
      [`./${name}`, `\\\\?\\C:\\${name}`, "C:/"],
      [`C:${name}`, `\\\\?\\C:\\${name}`, "C:/"],
      [`C:/${name}`, `\\\\?\\C:\\${name}`],
    ]);
  }
  for (const name of ["COM", "COM0", "COM10", "LPT⁴", "CONERR$", "CON\n"]) {
    check([[name, `\\\\?\\C:\\${name}`, "C:/"]]);
  }
});

test("toExtendedPath() passes streams and volume GUIDs through", () => {
  check([
    ["notes.txt:tag", r`\\?\C:\notes.txt:tag`, "C:\\"],
    [r`C:\notes.txt::$DATA`, r`\\?\C:\notes.txt::$DATA`],
    [
      r`\\.\Volume{b75e2c83-0000-0000-0000-602f00000000}\a`,
      r`\\?\Volume{b75e2c83-0000-0000-0000-602f00000000}\a`,
    ],
    [
      "\\\\?\\Volume{b75e2c83-0000-0000-0000-602f00000000}\\",
      "\\\\?\\Volume{b75e2c83-0000-0000-0000-602f00000000}\\",
    ],
  ]);
});

test("toExtendedPath() uses the process's directory on Windows and asks for cwd elsewhere", () => {
  for (const path of ["a", ".", "/a", "C:a", "C:"]) {
    if (process.platform === "win32") {
      assert.equal(toExtendedPath(path), toExtendedPath(path, { cwd: process.cwd() }));
    } else {
      assert.throws(() => toExtendedPath(path), { name: "TypeError", message: /pass cwd/ });
    }
  }
});

test("toExtendedPath() refuses a cwd that is not a directory on a drive or share", () => {
  const relative = ["", "work", "/work", "C:", "C:work"];
  for (const cwd of [...relative, "//srv", r`\\?\UNC\srv`, r`\\?\NUL`, "//./pipe/", "//./"]) {
    assert.throws(() => toExtendedPath("a", { cwd }), {
      name: "TypeError",
      message: /cwd must be an absolute path/,
    });
  }
});

test("toExtendedPath() names what is wrong with its arguments", () => {
  const rows: [path: unknown, options: unknown, message: RegExp][] = [
    ["", undefined, /empty/],
    ["   ", undefined, /all spaces/],
    ["C:/a\0b", undefined, /NUL character/],
    ["\\\\?\\C:\\a\0", undefined, /NUL character/],
    ["a", { cwd: "C:/a\0" }, /cwd holds a NUL character/],
    [undefined, undefined, /path must be a string, but got undefined/],
    [new URL("file:///C:/a"), undefined, /path must be a string, but got object/],
    ["C:/a", { cwd: null }, /cwd must be a string, but got null/],
    ["a", "C:/", /options must be an object/],
    ["a", null, /options must be an object/],
  ];
  for (const [path, options, message] of rows) {
    assert.throws(() => toExtendedPath(path as never, options as never), {
      name: "TypeError",
      message,
    });
  }
});

test("toExtendedPath() limits the result, not the input, to 32,767 UTF-16 units", () => {
  const name = "😀".repeat(16_380);
  const tooLong = { name: "RangeError", message: /^.{0,250} 32768 UTF-16 units/ };
  assert.equal(toExtendedPath(`C:/${name}`).length, 32_767);
  assert.throws(() => toExtendedPath(`C:/${name}a`), tooLong);
  assert.throws(() => toExtendedPath(`\\\\?\\C:\\${name}a`), tooLong);
  assert.throws(() => toExtendedPath(`${name}a`, { cwd: "C:/" }), tooLong);
  assert.equal(toExtendedPath(`C:/${name}${name}/../a`), r`\\?\C:\a`);
});
