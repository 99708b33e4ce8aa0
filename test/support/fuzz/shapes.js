/** Files of a few megabytes at most, in which one part multiplies the work for another. `n` is the size of each. */
const times = (n, piece, separator = "") => Array.from({ length: n }, (_, i) => piece(i)).join(separator);

const signal = (name, mark = "") => ` SG_ ${name} ${mark} : 0|32@1+ (1,0) [0|0] "" N\n`;
const frames = (n) => times(n, (i) => `BO_ ${0x80000000 + i} F${i}: 8 N\n${signal("S")}`);

const ldf = (n, rest) => `LIN_description_file; LIN_protocol_version = "2.1"; LIN_language_version = "2.1";
LIN_speed = 19.2 kbps; Nodes { Master: M, 5 ms, 0.1 ms; Slaves: N; }
Signals { ${times(n, (i) => `S${i}: 8, 0, N, M;\n`)} }
${rest}`;
const FULL_FRAMES = `Frames { ${times(50, (id) => `F${id}: ${id}, N, 8 { ${times(64, (i) => `S${i}, 8;\n`)} }`)} }\n`;

const object = (i, more) => `[${(0x2000 + i).toString(16)}]\nDataType=5\nAccessType=rw\n${more}\n`;

const SHAPES = {
  DBC: {
    "one frame of many signals": (n) => `BO_ 1 F: 8 N\n${times(n, (i) => signal(`S${i}`))}`,
    "a chain of multiplexers": (n) =>
      `BO_ 1 F: 8 N\n${times(n, (i) => signal(`S${i}`, i ? "m0M" : "M"))}` +
      times(n, (i) => `SG_MUL_VAL_ 1 S${i + 1} S${i} 0-0;\n`),
    "a long default start value": (n) => `${frames(n)}BA_DEF_DEF_ "GenSigStartValue" "${"0".repeat(50 * n)}1";\n`,
    "a long choice as every start value": (n) =>
      `${frames(n)}BA_DEF_ SG_ "GenSigStartValue" ENUM "${"0".repeat(50 * n)}1";
BA_DEF_DEF_ "GenSigStartValue" 0;
`,
    "one long table for every signal": (n) =>
      `VAL_TABLE_ T ${times(n, (i) => `${i} "a${i}" `)};\n${frames(n)}${times(n, (i) => `VAL_ ${0x80000000 + i} S T;\n`)}`,
    "many texts that never end": (n) => frames(1) + times(n, () => 'CM_ "a\\" b\n'),
  },
  LDF: {
    "one long encoding for every signal": (n) =>
      ldf(n, FULL_FRAMES) +
      `Signal_encoding_types { E { ${times(n, (i) => `physical_value, ${i}, ${i}, 1, 0;\n`)} } }
       Signal_representation { E: ${times(n, (i) => `S${i}`, ", ")}; }`,
    "an event with many frames": (n) =>
      ldf(n, `${FULL_FRAMES} Event_triggered_frames { E: 55, ${times(10 * n, () => "F1", ", ")}; }`),
  },
  EDS: {
    "many compact arrays": (n) => times(n, (i) => object(i, "ParameterName=A\nObjectType=8\nCompactSubObj=255")),
    "compact arrays with long names": (n) =>
      times(8, (i) => object(i, `ParameterName=${"A ".repeat(25 * n)}\nObjectType=8\nCompactSubObj=255`)),
    "objects of one name": (n) => times(n, (i) => object(i, "ParameterName=A")),
  },
};

module.exports = { SHAPES };
