const { canFrame } = require("#lib/core/frame");
const { attachToCanBus } = require("#lib/simulation/can-bus");

describe("a simulated CAN bus", () => {
  it("carries answers within a turn of the event loop, but lets it turn in an endless exchange", async () => {
    const heard = [];
    const answering = () => {
      const receive = ({ id }) => {
        heard.push(id);
        void Promise.resolve().then(() => tap.send(canFrame({ id: id + 1 })));
      };
      const tap = attachToCanBus("exchange", { bitrate: () => undefined, receive });
      return tap;
    };
    const taps = [answering(), answering()];
    taps[0].send(canFrame({ id: 0 }));
    const counts = [heard.length];
    while (counts.length < 3) counts.push(await new Promise((resolve) => setImmediate(() => resolve(heard.length))));
    for (const tap of taps) tap.detach();
    counts.should.eql([0, 16, 32]);
    heard.should.eql(heard.map((_, index) => index));
  });
});
