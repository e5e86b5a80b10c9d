// The one binary on a minimal system, and the builds for other platforms.
import { afterAll, describe, expect, test } from "bun:test";
import { existsSync, readFileSync, realpathSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { libraries, minimalRoot } from "../helpers/as-root.ts";
import { read } from "../helpers/manual-pages.ts";
import { BUN, clone, copy, NPM_ENV, PROJECT } from "../helpers/project-copies.ts";
import { expectRefusal, probe, shell, succeeded } from "../helpers/run-makeenv.ts";
import { compile, directory, MAKEENV, must, need, removeDirectories, run } from "../helpers/scratch.ts";

afterAll(removeDirectories);

const CHROOT = need("chroot", "coreutils");
const STATE = "open:3,path:5,eventfd:6,open:1024,open:3000,ignore:1,block:10";

/** The checks for a makeenv that `furnish` puts, with what it needs, into a minimal root. */
function inMinimalRoot(furnish) {
  for (const user of ["0:0", "1234:1234"]) {
    test(`runs a build as user ${user}`, () => {
      expect(run([CHROOT, `--userspec=${user}`, furnish(), "makeenv"])).toEqual(succeeded("built\n"));
    });
  }
  test("hands on every descriptor and signal", () => {
    const root = furnish();
    const env = { MAKEENV_FILE: "", MAKEENV_MAKE: "/bin/probe" };
    const report = (program) => must([CHROOT, root, "probe", "--under", STATE, program, "x"], { env });
    expect(report("/bin/makeenv")).toBe(report("/bin/probe"));
  });
  test("passes over a link to itself", () => {
    const root = furnish();
    must(["ln", "-s", "/bin/makeenv", `${root}/make`]);
    expect(run([CHROOT, root, "make"], { env: { PATH: "/:/bin" } })).toEqual(succeeded("built\n"));
  });
}

let tree = "";

function crossBuild(target) {
  tree ||= clone();
  const path = `${tree}/makeenv-${target}`;
  if (!existsSync(path)) must(["make", "cross", `TARGET=${target}`, `BUN=${BUN}`], { cwd: tree, env: NPM_ENV });
  return path;
}

describe("glibc", () => {
  inMinimalRoot(() => {
    const root = minimalRoot({ makeenv: MAKEENV, probe: probe() });
    for (const path of libraries(MAKEENV)) copy(path, root + path);
    return root;
  });
  test("needs no library but glibc's", () => {
    const names = libraries(MAKEENV).map((path) => basename(path).replace(/[-.].*/, ""));
    expect(names.sort()).toEqual(["ld", "libc", "libdl", "libm", "libpthread"]);
  });
  test("runs a build under ulimit -v 524288", () => {
    expect(shell('ulimit -v 524288; "$MAKEENV"', { cwd: directory(PROJECT) })).toEqual(succeeded("built\n"));
  });
});

describe("musl", () => {
  inMinimalRoot(() => {
    const root = minimalRoot({ makeenv: crossBuild("linux-x64-musl"), probe: probe() });
    const musl = need("musl-gcc", "musl-tools");
    const shim = compile("tests/slow/glibc-shim.c", "shim", ["-shared", "-fPIC"], musl);
    copy(shim, `${root}/musl/ld-linux-x86-64.so.2`);
    for (const name of ["libstdc++.so.6", "libgcc_s.so.1"]) {
      copy(realpathSync(`/usr/lib/x86_64-linux-gnu/${name}`), `${root}/musl/${name}`);
    }
    copy("/lib/ld-musl-x86_64.so.1", `${root}/lib/ld-musl-x86_64.so.1`);
    must(["mkdir", `${root}/etc`]);
    writeFileSync(`${root}/etc/ld-musl-x86_64.path`, "/musl");
    return root;
  });
});

test("arm64, emulated, runs a build, keeps descriptors with no /proc, and tells a directory from a file", () => {
  const emulator = [need("qemu-aarch64", "qemu-user"), "-L", "/usr/aarch64-linux-gnu"];
  const command = [...emulator, crossBuild("linux-arm64")];
  expect(run(command, { cwd: directory(PROJECT) })).toEqual(succeeded("built\n"));
  expectRefusal(run(command, { cwd: directory({ ".makeenv/x": "" }) }), 125, "a directory");
  const withoutProc = [
    need("unshare", "util-linux"),
    "--mount",
    "sh",
    "-c",
    'mount -t tmpfs none /proc && exec "$@"',
    "-",
  ];
  const descriptors = (...words) =>
    must([...withoutProc, probe(), "--under", STATE, ...words], { env: { MAKEENV_MAKE: probe() } }).match(
      /^descriptor .*/gm,
    );
  expect(descriptors(...command)).toEqual(descriptors(probe()));
});

for (const [target, magic] of [
  ["linux-arm64-musl", "\x7fELF"],
  ["freebsd-x64", "\x7fELF"],
  ["darwin-x64", "\xcf\xfa\xed\xfe"],
  ["darwin-arm64", "\xcf\xfa\xed\xfe"],
]) {
  test(`${target} builds`, () => {
    const image = readFileSync(crossBuild(target));
    expect([image.toString("latin1", 0, 4), image.includes("MAKEENV_NESTED")]).toEqual([magic, true]);
  });
}

test("PACKAGING's minimums for macOS and FreeBSD are those in the binaries", () => {
  const notes = read("PACKAGING");
  for (const target of ["darwin-x64", "darwin-arm64"]) {
    const image = readFileSync(crossBuild(target));
    // LC_BUILD_VERSION: its number, its size and the platform, then the least version.
    const major = image.readUInt16LE(image.indexOf(Buffer.from("320000002000000001000000", "hex")) + 14);
    expect(notes).toMatch(new RegExp(`^ +${target} .* macOS ${major}$`, "m"));
  }
  const image = readFileSync(crossBuild("freebsd-x64"));
  const tag = image.readUInt32LE(image.indexOf("FreeBSD\0") + 8);
  expect(notes).toContain(`FreeBSD ${Math.floor(tag / 100_000)}.${Math.floor(tag / 1000) % 100}\n`);
});

test("x86-64 needs SSE4.2, and no more", () => {
  const on = (cpu) => run([need("qemu-x86_64", "qemu-user"), "-cpu", cpu, MAKEENV], { cwd: directory(PROJECT) });
  expect([on("Penryn").status, on("Nehalem").out]).toEqual(["SIGILL", "built\n"]);
});
