const { IDS, numberedId } = require("#support/numbered");
const { FRAMES, canInFlow, receiveOverTcp } = require("./receiving");

const measure = (filters) =>
  receiveOverTcp("slcan", (address) => canInFlow({ driver: "slcan", transport: "tcp", ...address }, filters));

exports.about = `${FRAMES} frames into ${IDS} can in nodes with one id each, beside one node for all`;
exports.run = async () => ({
  "one node": await measure([""]),
  [`${IDS} nodes`]: await measure(Array.from({ length: IDS }, (_, number) => numberedId(number).toString(16))),
});
