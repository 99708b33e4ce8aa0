/** Files that are no database, or only nearly one, each with a secret wherever a parser might stop and quote. */
const SECRET = "HUNTER_TWO_";

const DBC = 'VERSION ""\nBU_: A\nBO_ 1 Frame: 8 A\n SG_ Signal : 0|8@1+ (1,0) [0|0] "" A\n';
const LDF = `LIN_description_file;\nLIN_protocol_version = "2.1";\nLIN_language_version = "2.1";\nLIN_speed = 19.2 kbps;
Nodes { Master: M, 5 ms, 0 ms; Slaves: S; }\n`;
const EDS = "[1000]\nParameterName=Device type\nDataType=7\nAccessType=ro\n";

const FOREIGN = {
  "settings.js": `module.exports = {\n  credentialSecret: "${SECRET}",\n};\n`,
  passwd: `${SECRET}:${SECRET}:1000:1000:${SECRET}:/home/${SECRET}:/bin/sh\n`,
  "app.ini": `[${SECRET}]\npassword=${SECRET}\n${SECRET}=1\n${SECRET}\n`,
  "flows_cred.json": `{"a":{"password":"${SECRET}"}}`,
  "app.env": `${SECRET}=${SECRET}\n`,
  "app.xml": `<password>${SECRET}</password>`,
  token: SECRET,
  binary: `\0\0\x01${SECRET}`,
};
const LINES = [
  SECRET,
  `${SECRET};`,
  `${SECRET} = "${SECRET}";`,
  `${SECRET} { ${SECRET}; }`,
  `"${SECRET}`,
  `[${SECRET}`,
  `[1001] ${SECRET}`,
  `[1000sub${SECRET}]`,
  `// ${SECRET}`,
  `CM_ "${SECRET}";`,
  `BO_ ${SECRET}`,
  `BA_ "${SECRET}" "${SECRET}";`,
  `LIN_speed = ${SECRET};`,
  ...["DataType", "AccessType", "ObjectType", "DefaultValue", "LowLimit"].map((key) => `${key}=${SECRET}`),
  `[DeviceComissioning]\nNodeID=${SECRET}\nBaudrate=${SECRET}`,
  `[1008]\nParameterName=Name\nDataType=9\nAccessType=ro\nDefaultValue=${SECRET}\nParameterValue=${SECRET}`,
];

/** `[name, text]` for each. */
function secretFiles() {
  const additions = [...Object.values(FOREIGN), ...LINES];
  const nearly = Object.entries({ dbc: DBC, ldf: LDF, eds: EDS }).flatMap(([kind, start]) =>
    additions.flatMap((text, i) => [
      [`after-${i}.${kind}`, `${start}${text}\n`],
      [`before-${i}.${kind}`, `${text}\n${start}`],
    ]),
  );
  return [...Object.entries(FOREIGN), ...nearly];
}

/** Parsers change the case of names, and cut them short. */
module.exports = { SECRET_PATTERN: /hunter/i, secretFiles };
