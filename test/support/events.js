const should = require("should");

/** The next value of one of the library's emitters that passes `test`. */
function next(emitter, test = () => true) {
  return new Promise((resolve) => {
    const off = emitter.on((value) => {
      if (!test(value)) return;
      off();
      resolve(value);
    });
  });
}

/** Resolves when a connection is in that state, now or later. */
async function reaches(connection, state) {
  if (connection.state !== state) await next(connection.stateChanged, (now) => now === state);
}

/** Collects values, and lets a test wait for them. */
class Inbox {
  items = [];
  #waiters = new Set();
  #taken = 0;

  push = (item) => {
    this.items.push(item);
    for (const check of this.#waiters) check();
  };

  /** Resolves with the first truthy result of `look(items)`. */
  until(look) {
    return new Promise((resolve) => {
      const check = () => {
        const result = look(this.items);
        if (!result) return;
        this.#waiters.delete(check);
        resolve(result);
      };
      this.#waiters.add(check);
      check();
    });
  }

  /** The next `count` items that no earlier `take` has had. */
  take(count) {
    const [start, end] = [this.#taken, (this.#taken += count)];
    return this.until((items) => items.length >= end && items.slice(start, end));
  }

  async one() {
    return (await this.take(1))[0];
  }
}

/** The error of a promise or a function, which must have this code and, if given, match this text. */
async function failure(work, code, text) {
  let error;
  try {
    await (typeof work === "function" ? work() : work);
  } catch (thrown) {
    error = thrown;
  }
  should.exist(error, `expected ${code}, but nothing failed`);
  should(error.code).equal(code, `expected ${code}, but got ${error.code}: ${error.message}`);
  if (text) error.message.should.match(text);
  return error;
}

module.exports = { Inbox, failure, next, reaches };
