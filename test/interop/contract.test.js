const { SERIAL_LINK } = require("#support/contract/serial-link");
const { everyDriverContract } = require("#support/contract/suite");

everyDriverContract({ serial: SERIAL_LINK });
