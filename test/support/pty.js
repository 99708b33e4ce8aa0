/** Real serial ports: pseudo-terminals made by socat. */
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { mkdtempSync, rmSync } = require("node:fs");
const { tmpdir } = require("node:os");
const { join } = require("node:path");

/** A port at `path`. Its far end is a TCP port of this machine or, without one, a second port at `farPath`. */
class Pty {
  #folder = mkdtempSync(join(tmpdir(), "canlin-pty-"));
  #far;
  #socat;
  #exited;
  path = join(this.#folder, "near");
  farPath = join(this.#folder, "far");

  constructor(tcpPort) {
    this.#far = tcpPort ? `tcp:127.0.0.1:${tcpPort},nodelay` : `pty,raw,echo=0,link=${this.farPath}`;
  }

  static async open(tcpPort) {
    const pty = new Pty(tcpPort);
    await pty.plug();
    return pty;
  }

  async plug() {
    const args = ["-d", "-d", "-t", "0", `pty,raw,echo=0,link=${this.path}`, this.#far];
    const socat = (this.#socat = spawn("socat", args, { stdio: ["ignore", "ignore", "pipe"] }));
    this.#exited = once(socat, "close").catch(() => undefined);
    let said = "";
    await new Promise((resolve, reject) => {
      socat.stderr.on("data", (text) => (said += text).includes("starting data transfer loop") && resolve());
      socat.on("error", (error) => reject(new Error(`These tests need socat (Debian: socat): ${error.message}`)));
      socat.on("close", () => reject(new Error(`socat ended: ${said}`)));
    });
  }

  /** The port vanishes, as when its USB plug is pulled. */
  async unplug() {
    this.#socat.kill("SIGKILL");
    await this.#exited;
    // A killed socat leaves its links, and their targets may soon be someone else's terminals.
    for (const path of [this.path, this.farPath]) rmSync(path, { force: true });
  }

  async close() {
    await this.unplug();
    rmSync(this.#folder, { recursive: true, force: true });
  }
}

module.exports = { Pty };
