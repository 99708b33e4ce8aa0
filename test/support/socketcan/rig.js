const { socketCan } = require("#lib/adapters/socketcan/index");
const { Rig } = require("#support/contract/rig");
const { FakeKernel } = require("#support/socketcan/kernel");

const KERNEL_LINK = { plug: async () => ({ config: { path: "can0" }, close: async () => {} }) };

class FakeKernelRig extends Rig {
  kernel = new FakeKernel(this.clock);

  async start() {
    await super.start();
    this.kernel.link = { virtual: true, countsOwnFrames: true, listenOnly: false };
    this.kernel.interfaces.can0.fd = true;
    this.kernel.attach(this.bus);
  }

  get extras() {
    return { clock: this.clock, definition: socketCan(this.kernel) };
  }

  async stop() {
    await super.stop().finally(() => this.kernel.tap.detach());
    this.kernel.running.should.eql([]);
  }
}

module.exports = { FakeKernelRig, KERNEL_LINK };
