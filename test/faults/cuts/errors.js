/** How a request may end when its link fails. A transfer that loses some of its frames ends in one of the last two. */
const LINK_ERRORS = ["NOT_CONNECTED", "TIMEOUT", "REFUSED", "NO_RESPONSE", "PROTOCOL_ERROR", "SDO_ABORT"];

module.exports = { LINK_ERRORS };
