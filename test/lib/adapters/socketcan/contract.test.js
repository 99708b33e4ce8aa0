const { driverContract } = require("#support/contract/suite");
const { FakeKernelRig, KERNEL_LINK } = require("#support/socketcan/rig");

driverContract({
  driver: "socketcan",
  linkName: "a fake kernel",
  link: KERNEL_LINK,
  RigClass: FakeKernelRig,
});
