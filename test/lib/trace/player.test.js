const { Playback } = require("#lib/trace/player");
const { ManualClock, settle } = require("#support/clock");
const { failure } = require("#support/events");

/** Plays batches of timestamps. `heard` holds the clock's time at each frame. */
function play(batches, options = {}) {
  const clock = new ManualClock();
  const state = { clock, heard: [], opens: 0, closes: 0, batchesRead: 0 };
  async function* open() {
    state.opens++;
    try {
      for (const [index, times] of batches.entries()) {
        if (times instanceof Error) throw times;
        state.batchesRead++;
        const frames = times.map((timestampMs) => ({ timestampMs }));
        yield { frames, bytesRead: index + 1, totalBytes: batches.length, skipped: 0 };
      }
    } finally {
      state.closes++;
    }
  }
  state.playback = new Playback({ open, clock, emit: () => state.heard.push(clock.now()), ...options });
  return state;
}

describe("the trace player", () => {
  for (const [what, batches, options, expected] of [
    ["keeps the recorded pace", [[5000, 5010], [], [5250]], {}, [0, 10, 250]],
    ["scales it", [[5000, 5010, 5250]], { speed: 2 }, [0, 5, 125]],
    ["plays flat out", [[0, 1e9]], { speed: Infinity }, [0, 0]],
    ["adds no time for frames a little out of order", [[0, 50, 20, 60]], {}, [0, 50, 50, 60]],
    ["keeps the pace after the recorder's clock was set back", [[9000, 9010, 100, 130]], {}, [0, 10, 10, 40]],
    ["starts at the first frame that it accepts", [[0, 70, 90]], { accept: (f) => f.timestampMs > 0 }, [0, 20]],
  ]) {
    it(what, async () => {
      const { clock, heard, playback } = play(batches, options);
      (await clock.run(playback.ended)).should.equal("finished");
      heard.should.eql(expected);
      playback.progress.should.equal(1);
    });
  }

  it("does not add up lateness", async () => {
    const { clock, heard, playback } = play([[0, 100, 200, 300]]);
    await settle();
    clock.stall(130);
    await clock.run(playback.ended);
    heard.should.eql([0, 130, 200, 300]);
  });

  it("loops after the mean gap, and stops at once with the file closed", async () => {
    const state = play([[0, 100, 200]], { loop: true });
    await state.clock.advance(650);
    state.playback.stop();
    (await state.playback.ended).should.equal("stopped");
    state.heard.should.eql([0, 100, 200, 300, 400, 500, 600]);
    [state.playback.counters.laps, state.closes, state.clock.pendingTimers].should.eql([2, 3, 0]);
  });

  it("loops a single frame ten times a second", async () => {
    const { clock, heard, playback } = play([[7]], { loop: true });
    await clock.advance(250);
    playback.stop();
    heard.should.eql([0, 100, 200]);
  });

  it("does not loop over nothing", async () => {
    const state = play([[1, 2]], { loop: true, accept: () => false });
    (await state.playback.ended).should.equal("finished");
    state.opens.should.equal(1);
  });

  it("lets the event loop turn when flat out, and reads no further than it plays", async () => {
    const state = play(new Array(3).fill(new Array(1000).fill(0)), { speed: Infinity });
    for (let before = 0; before < 500; before = state.heard.length) {
      await new Promise(setImmediate);
      (state.heard.length - before).should.be.belowOrEqual(64);
    }
    state.playback.stop();
    const count = state.heard.length;
    await state.playback.ended;
    [state.batchesRead, state.heard.length].should.eql([1, count]);
  });

  it("ends with the reader's error", async () => {
    const { playback } = play([[0], Object.assign(new Error("gone"), { code: "INVALID_FILE" })], { loop: true });
    await failure(playback.ended, "INVALID_FILE");
  });
});
