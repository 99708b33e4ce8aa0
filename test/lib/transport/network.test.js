const { createSocket } = require("node:dgram");
const { once } = require("node:events");
const { createServer } = require("node:net");
const { serveTcp } = require("#lib/simulation/serve");
const { TcpTransport } = require("#lib/transport/tcp");
const { UdpTransport } = require("#lib/transport/udp");
const { ManualClock } = require("#support/clock");
const { Inbox, failure, reaches } = require("#support/events");
const { watchHandles } = require("#support/handles");
const { LineEmulator, lineConnection } = require("#support/line-adapter");

const HOST = "127.0.0.1";

describe("network transports", () => {
  let data, lost, checkHandles;
  const listener = { data: (bytes) => data.push(bytes), lost: (error) => lost.push(error) };

  beforeEach(async () => ([data, lost, checkHandles] = [new Inbox(), new Inbox(), await watchHandles()]));
  afterEach(() => checkHandles());

  describe("TCP", () => {
    let server, sockets, transport;

    beforeEach(async () => {
      sockets = new Inbox();
      server = createServer((socket) => sockets.push(socket.on("error", () => {})));
      await once(server.listen(0, HOST), "listening");
      transport = new TcpTransport(HOST, server.address().port);
    });

    afterEach(async () => {
      await transport.close();
      for (const socket of sockets.items) socket.destroy();
      await new Promise((resolve) => server.close(resolve));
    });

    it("explains a refused connection", async () => {
      await once(server.close(), "close");
      await failure(transport.open(listener), "NOT_CONNECTED", /Cannot open 127.0.0.1:\d+: the connection was refused/);
    });

    it("can be closed while it connects", async () => {
      await Promise.all([failure(transport.open(listener), "NOT_CONNECTED"), transport.close()]);
      lost.items.should.eql([]);
    });

    it("delivers all input, in slices, before the end", async () => {
      const sent = Buffer.from(Array.from({ length: 500_000 }, (_, i) => i % 251));
      await transport.open(listener);
      (await sockets.one()).end(sent);
      (await lost.one()).message.should.match(/closed the connection/);
      Buffer.concat(data.items).equals(sent).should.be.true();
      Math.max(...data.items.map(({ length }) => length)).should.equal(2048);
    });

    it("reports a reset once, and fails later writes", async () => {
      await transport.open(listener);
      (await sockets.one()).resetAndDestroy();
      (await lost.one()).message.should.match(/reset the connection/);
      (await new Promise((resolve) => transport.write(Buffer.of(1), resolve))).code.should.equal("NOT_CONNECTED");
      await failure(transport.check(), "NOT_CONNECTED");
      await transport.close();
      lost.items.should.have.length(1);
    });

    it("resets the connection on abort, so that the system sends no more", async () => {
      await transport.open(listener);
      const failed = once(await sockets.one(), "error");
      await transport.abort();
      (await failed)[0].code.should.equal("ECONNRESET");
    });
  });

  it("finds a TCP peer that keeps the socket but stops answering within 10 s, and reopens", async () => {
    const [clock, emulator] = [new ManualClock(), new LineEmulator()];
    const server = await serveTcp(emulator);
    const { connection } = lineConnection(() => new TcpTransport(HOST, server.port), clock);
    connection.open();
    await connection.ready();
    emulator.linkFaults.stalled = true;
    await clock.run(reaches(connection, "disconnected"), 10_000);
    connection.lastError.message.should.match(/stopped answering/);
    emulator.linkFaults.stalled = false;
    await clock.advance(250);
    await reaches(connection, "connected");
    await connection.close();
    await server.close();
  });

  describe("UDP", () => {
    it("takes answers from another port of the adapter", async () => {
      const [device, other] = [createSocket("udp4"), createSocket("udp4")];
      await Promise.all([device, other].map((socket) => once(socket.bind(0, HOST), "listening")));
      const transport = new UdpTransport(HOST, device.address().port);
      await transport.open(listener);
      transport.write(Buffer.from("ask"));
      const [request, sender] = await once(device, "message");
      other.send("answer", sender.port, HOST);
      [String(request), String(await data.one())].should.eql(["ask", "answer"]);
      await Promise.all([transport.close(), once(device.close(), "close"), once(other.close(), "close")]);
    });

    it("can be closed while it opens", async () => {
      const device = createSocket("udp4");
      await once(device.bind(0, HOST), "listening");
      const transport = new UdpTransport(HOST, device.address().port);
      await Promise.all([failure(transport.open(listener), "NOT_CONNECTED"), transport.close()]);
      await once(device.close(), "close");
    });
  });
});
