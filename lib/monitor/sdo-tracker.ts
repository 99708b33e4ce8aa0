/** A segment names no object, and one of a block transfer has no command. Only the frames before it tell. */
import { MAX_NODE_ID, SDO_REQUEST_BASE, SDO_RESPONSE_BASE } from "../canopen/cob-id";
import type { ObjectAddress } from "../canopen/dictionary/address";
import { RECEIVER, SENDER, receiverCommand, senderCommand } from "../canopen/sdo/blocks";
import { ABORT_COMMAND, COMMAND_MASK, REQUEST, addressIn } from "../canopen/sdo/protocol";
import type { CanFrame } from "../core/frame";

export const LAST_BLOCK_SEGMENT = 0x80;

export interface SdoContext {
  readonly address: ObjectAddress | undefined;
  readonly isBlockSegment: boolean;
}

interface Transfer {
  readonly command: SdoContext;
  readonly segment: SdoContext;
  /** The id on which block segments are running. */
  sender?: number;
  /** The number of the segment that was marked as the last of all. */
  last?: number;
}

function isSdo({ id, extended, fd, data }: CanFrame): boolean {
  const inRange = id > SDO_RESPONSE_BASE && id <= SDO_REQUEST_BASE + MAX_NODE_ID && id !== SDO_REQUEST_BASE;
  return inRange && !extended && !fd && data.length === 8;
}

function transferOf(address?: ObjectAddress): Transfer {
  return { command: { address, isBlockSegment: false }, segment: { address, isBlockSegment: true } };
}

/** Follows the transfers on the predefined SDO ids, one per node. */
export class SdoTracker {
  private readonly transfers = new Map<number, Transfer>();

  follow(frame: CanFrame): SdoContext | undefined {
    if (!isSdo(frame)) return undefined;
    const { id, data } = frame;
    const nodeId = id & MAX_NODE_ID;
    const byte = data[0]!;
    const isRequest = id > SDO_REQUEST_BASE;
    let transfer = this.transfers.get(nodeId);

    // No segment has the number 0, so an abort is told from them.
    if (transfer?.sender === id && byte !== ABORT_COMMAND) {
      if (byte & LAST_BLOCK_SEGMENT) transfer.last = byte & ~LAST_BLOCK_SEGMENT;
      return transfer.segment;
    }
    if (!transfer || (isRequest && startsTransfer(data))) {
      transfer = transferOf(isRequest && startsTransfer(data) ? addressIn(data) : undefined);
      this.transfers.set(nodeId, transfer);
    }
    const command = receiverCommand(data);
    const goesOn =
      command === (isRequest ? RECEIVER.start : RECEIVER.initiate) ||
      (command === RECEIVER.acknowledge && transfer.sender !== undefined && data[1] !== transfer.last);
    transfer.sender = goesOn ? nodeId + (isRequest ? SDO_RESPONSE_BASE : SDO_REQUEST_BASE) : undefined;
    transfer.last = undefined;
    return transfer.command;
  }

  forget(): void {
    this.transfers.clear();
  }
}

function startsTransfer(request: Uint8Array): boolean {
  const command = request[0]! & COMMAND_MASK;
  if (command === REQUEST.download || command === REQUEST.upload) return true;
  return senderCommand(request) === SENDER.initiate || receiverCommand(request) === RECEIVER.initiate;
}
