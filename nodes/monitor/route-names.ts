export const POLL_ROUTE = "canlin/monitor/poll";
export const EXPORT_ROUTE = "canlin/monitor/export";
