/** The module sends and forwards remote frames only with length 0. The second model takes each open point the other way. */
module.exports = [
  { remoteLength: false },
  {
    model: "other readings",
    remoteLength: false,
    emulator: { shortErrorLength: true, schedulerLocksData: true, linEcho: false },
  },
];
