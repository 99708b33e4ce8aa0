/** Working in the editor as a user does: with the mouse and the keyboard alone. */

const centre = ({ x, y, width, height }) => [x + width / 2, y + height / 2];

async function drag(page, from, to) {
  await page.mouse.move(...from);
  await page.mouse.down();
  await page.mouse.move(...to, { steps: 8 });
  await page.mouse.up();
}

/** Waits until the dialog with this element has slid into place. */
function dialogWith(page, selector) {
  return page.waitForFunction(
    (selector) => $(selector).is(":visible") && $(selector).closest(".red-ui-tray").css("right") === "0px",
    selector,
  );
}

/** Drops a node on the canvas at a place on the screen, and gives its element. */
async function dragFromPalette(page, type, place) {
  const item = page.locator(`.red-ui-palette-node[data-palette-type="${type}"]`);
  await item.scrollIntoViewIfNeeded();
  await drag(page, centre(await item.boundingBox()), place);
  const id = await page.locator(".red-ui-flow-node-group.red-ui-flow-node-selected").getAttribute("id");
  return page.locator(`[id="${id}"]`);
}

async function wire(page, from, to) {
  const port = async (node, side) =>
    centre(await node.locator(`.red-ui-flow-port-${side} .red-ui-flow-port`).first().boundingBox());
  await drag(page, await port(from, "output"), await port(to, "input"));
}

async function edit(page, node) {
  await page.mouse.dblclick(...centre(await node.locator(".red-ui-flow-node").boundingBox()), { delay: 30 });
  await dialogWith(page, "#node-dialog-ok");
}

/** The rows of the picker that is open. */
function options(page) {
  return page.locator(".canlin-picker:visible [role=option]");
}

function searchField(page) {
  return page.locator(".canlin-picker:visible input");
}

module.exports = { dialogWith, dragFromPalette, edit, options, searchField, wire };
