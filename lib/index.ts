/** What `require("node-red-contrib-canlin")` gives. All of it is described in docs/library.md, and stays. */
export { type Eds, parseEds } from "./canopen/eds";
export { CanlinError, type ErrorCode } from "./core/errors";
export type { CanFrame } from "./core/frame";
export { frameText, parseFrameText } from "./core/frame-text";
export { type Dbc, parseDbc } from "./signals/dbc";
export { parseLdf } from "./signals/ldf";
export type { Ldf } from "./signals/ldf/model";
export { type Trace, type TraceFrame, readTrace } from "./trace/read";
