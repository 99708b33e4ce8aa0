/**
 * Runs a command under a Linux kernel that has CAN, whatever the host's has: User-Mode Linux, which needs no privileges.
 * The guest sees the host's files read-only, and has no network but its own loopback.
 */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const PACKAGES = "user-mode-linux busybox-static can-utils iproute2 kmod python3 socat";
const MODULES = ["can", "can-raw", "can-dev", "vcan", "vxcan", "slcan", "sch_tbf"];
const LIMIT_S = 900;

const quoted = (word: string): string => `'${word.replaceAll("'", `'\\''`)}'`;

function initScript(exchange: string, cwd: string, command: readonly string[]): string {
  return `#!/bin/bash
export PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/run TMPDIR=/run
exchange=${quoted(exchange)}
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t tmpfs tmpfs /run
mountpoint -q /dev || mount -t devtmpfs dev /dev
mkdir -p /dev/pts && mount -t devpts devpts /dev/pts
mount -t hostfs -o "$exchange" none "$exchange"
(
  set -e
  for module in ${MODULES.join(" ")}; do insmod "$(find "/usr/lib/uml/modules/$(uname -r)" -name "$module.ko")"; done
  ip link set lo up
  cd ${quoted(cwd)}
  ${command.map(quoted).join(" ")}
) </dev/null >"$exchange/output" 2>&1
echo $? >"$exchange/status"
sync
busybox poweroff -f
`;
}

/** Prints the command's output, and gives its exit status. */
export async function runWithCan(cwd: string, command: readonly string[]): Promise<number> {
  if (!existsSync("/usr/lib/uml/modules")) throw new Error(`These tests need the Debian packages ${PACKAGES}`);
  const exchange = mkdtempSync(join(tmpdir(), "canlin-kernel-"));
  const read = (name: string): string =>
    existsSync(join(exchange, name)) ? readFileSync(join(exchange, name), "utf8") : "";
  try {
    writeFileSync(join(exchange, "init"), initScript(exchange, cwd, command), { mode: 0o755 });
    const root = ["root=/dev/root", "rootfstype=hostfs", "rootflags=/", "ro", `init=${join(exchange, "init")}`];
    const kernel = ["linux.uml", "mem=1G", `uml_dir=${exchange}`, ...root, "con=null", "con0=null,fd:1", "quiet"];
    // The kernel signals its whole process group as it ends, so it gets one of its own.
    const guest = spawn("timeout", ["-k", "3", String(LIMIT_S), ...kernel], {
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    let messages = "";
    for (const stream of [guest.stdout, guest.stderr])
      stream.on("data", (text: Buffer) => (messages += text.toString()));
    const interrupt = (): boolean => guest.kill();
    process.once("SIGINT", interrupt).once("SIGTERM", interrupt);
    await once(guest, "close");
    process.off("SIGINT", interrupt).off("SIGTERM", interrupt);
    process.stdout.write(read("output"));
    if (read("status") === "") throw new Error(`The guest ended without a result:\n${messages.slice(-2000)}`);
    return Number(read("status"));
  } finally {
    rmSync(exchange, { recursive: true, force: true });
  }
}
