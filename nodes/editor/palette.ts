/** How the nodes look in the palette and on the canvas. */
export const CAN = { category: "CAN", color: "#8fc1e3" };
export const CANOPEN = { category: "CANopen", color: "#9fd3b5" };
export const LIN = { category: "LIN", color: "#e8c88a" };
export const SIGNALS = { category: "signals", color: "#c9b8e6" };

/** A stored value for a label; blank if it is absent. */
export function text(value: unknown): string {
  return typeof value === "string" || typeof value === "number" ? String(value).trim() : "";
}

/** The node's name, or else what it does: `label(this, "can out", this.canId)` gives "can out 0x123". */
export function label(node: EditorNode, ...parts: unknown[]): string {
  const words = parts.map(text).filter(Boolean).join(" ");
  return node.name || (words.length > 40 ? `${words.slice(0, 39)}…` : words);
}

export function labelStyle(this: EditorNode): string {
  return this.name ? "node_label_italic" : "";
}
