const { inspect } = require("node:util");
const { FULL } = require("#support/faults");

/** What the engine says of a programming error, and what shows that a value got into a text unread. */
const NOT_FOR_USERS =
  /Cannot (read|set) propert|Cannot (convert|destructure|mix)|is not (a function|iterable)|(?<!which )is not defined|Invalid (\w+ )*length|call stack|circular|serialize|argument must be|Received |\[object |allocation failed|Invalid time/;
const MAX_MESSAGE_LENGTH = 2000;
const MAX_FAULTS = 20;

const brief = (value) =>
  inspect(value, { depth: 3, maxArrayLength: 12, maxStringLength: 60, breakLength: Infinity, compact: true }).slice(
    0,
    300,
  );

/** Collects what went wrong in one test, each with the input that was under way. */
class Verdict {
  /** The input under way. */
  subject;
  faults = new Map();

  note(fault) {
    const kind = fault.replace(/\d+/g, "").slice(0, 80);
    if (this.faults.has(kind) || this.faults.size >= MAX_FAULTS) return;
    this.faults.set(kind, `${fault.slice(0, 300)} <- ${brief(this.subject)}`);
  }

  /** An error must be one of ours, in words for users. `toCanlinError` gives any other one a code, and so shows it. */
  judge(error) {
    if (error?.name !== "CanlinError") return this.note(`foreign error: ${error?.stack ?? error}`);
    if (error.stack.includes("toCanlinError")) return this.note(`wrapped error: ${error.message}`);
    this.judgeText(error.message);
    if (error.message.length > MAX_MESSAGE_LENGTH) this.note(`${error.message.length} characters: ${error.message}`);
    this.judgeJson(error.cause);
  }

  judgeText(text) {
    if (NOT_FOR_USERS.test(text)) this.note(`not for users: ${text}`);
  }

  judgeJson(value) {
    try {
      JSON.stringify(value);
    } catch (error) {
      this.note(`no JSON: ${error.message}`);
    }
  }
}

/** Call it in a `describe`: a test fails on whatever it notes, on a listener's exception and on a changed prototype. */
function freshVerdict() {
  const verdict = new Verdict();
  const members = () => [Object, Array].flatMap(({ prototype }) => Object.getOwnPropertyNames(prototype));
  const known = members();
  const warned = (warning) => verdict.note(`warning: ${warning.stack}`);
  before(() => process.on("warning", warned));
  after(() => process.off("warning", warned));
  verdict.test = (title, body) =>
    it(title, async () => {
      verdict.faults.clear();
      await body();
      members().should.eql(known);
      if (verdict.faults.size > 0) throw new Error(["", ...verdict.faults.values()].join("\n"));
    }).timeout(FULL ? 1_800_000 : 60_000);
  return verdict;
}

module.exports = { freshVerdict };
