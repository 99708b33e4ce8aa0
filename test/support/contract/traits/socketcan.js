module.exports = [{ fdFlags: false }];
