// What only root can arrange: other users, no network, and bare root directories.
import { chmodSync } from "node:fs";
import { dirname } from "node:path";
import { copy, PROJECT } from "./project-copies.ts";
import { directory, must, need } from "./scratch.ts";

if (process.getuid() !== 0) throw new Error("make distcheck needs root, to change users, roots and namespaces");

export const OFFLINE = [need("unshare", "util-linux"), "--net"];
export const AS_USER = [need("setpriv", "util-linux"), "--reuid=1234", "--regid=1234", "--clear-groups"];

/** A directory that other users can reach and write to. */
export function sharedDirectory(files) {
  const path = directory(files);
  chmodSync(dirname(path), 0o755);
  chmodSync(path, 0o777);
  return path;
}

export function libraries(program) {
  return must(["ldd", program]).match(/\/\S+/g);
}

/** A root with a shell, make, their C library, PROJECT and these programs: no /proc, /dev or /tmp. */
export function minimalRoot(programs) {
  const root = sharedDirectory(PROJECT);
  for (const [name, path] of Object.entries({ sh: need("dash"), make: need("make"), ...programs })) {
    copy(path, `${root}/bin/${name}`);
  }
  for (const path of libraries(need("make"))) copy(path, root + path);
  return root;
}
