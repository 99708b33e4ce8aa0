/** ISO 17987-2, the LIN transport layer, on the host. */
export { FUNCTIONAL_NAD, WILDCARD_NAD } from "./frames";
export { LinMasterTransport, type LinTransportOptions } from "./master";
export { LinSlaveTransport } from "./slave";
