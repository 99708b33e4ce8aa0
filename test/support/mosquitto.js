/** Debian's mosquitto, on 127.0.0.1 and a free port. */
const { spawn } = require("node:child_process");
const { once } = require("node:events");
const { writeFileSync } = require("node:fs");
const { createServer } = require("node:net");
const { delimiter, join } = require("node:path");
const { createInterface } = require("node:readline");
const { Inbox } = require("./events");
const { temporaryFolder } = require("./node-red");

class Mosquitto {
  host = "127.0.0.1";
  #child;
  #exited;

  /** Again after `stop`, it has the same port and an empty `log`. */
  async start() {
    this.port ??= await freePort(this.host);
    const file = join(temporaryFolder(), "mosquitto.conf");
    writeFileSync(file, `listener ${this.port} ${this.host}\nallow_anonymous true\nlog_dest stderr\nlog_type all\n`);
    const env = { PATH: `${process.env.PATH}${delimiter}/usr/sbin` };
    this.#child = spawn("mosquitto", ["-c", file], { env, stdio: ["ignore", "ignore", "pipe"] });
    this.log = new Inbox();
    createInterface({ input: this.#child.stderr }).on("line", this.log.push);
    this.#exited = once(this.#child, "close").then(
      () => `mosquitto ended: ${this.log.items.join("\n")}`,
      (error) => `These tests need mosquitto (Debian: mosquitto): ${error.message}`,
    );
    await this.logged(/version \S+ running/);
    return this;
  }

  /** Waits until so many lines of the log match. */
  logged(pattern, count = 1) {
    return Promise.race([
      this.log.until((lines) => lines.filter((line) => pattern.test(line)).length >= count),
      this.#exited.then((reason) => Promise.reject(new Error(reason))),
    ]);
  }

  async stop() {
    this.#child?.kill("SIGTERM");
    await this.#exited;
  }
}

async function freePort(host) {
  const server = createServer();
  await once(server.listen(0, host), "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

module.exports = { Mosquitto };
