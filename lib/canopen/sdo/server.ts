import { reportListenerFault } from "../../core/emitter";
import type { ObjectAddress } from "../dictionary/address";
import { ABORT, abortCodeOf, sdoAbort } from "./aborts";
import {
  ABORT_COMMAND,
  COMMAND_MASK,
  EXPEDITED,
  NO_OBJECT,
  REQUEST,
  RESPONSE,
  SegmentReader,
  SegmentWriter,
  TOGGLE,
  addressIn,
  addressed,
  commandOnly,
  expeditedData,
  fitsExpedited,
  initiate,
} from "./protocol";

/** The objects behind a server. Each method throws an `sdoAbort` to refuse. */
export interface SdoObjects {
  read(address: ObjectAddress): Uint8Array;
  /** Checks that the object may be written, and gives its length in bytes if that is fixed. */
  prepareWrite(address: ObjectAddress): number | undefined;
  write(address: ObjectAddress, data: Uint8Array): void;
}

/** The server's side of SDO, without time or I/O. A new request replaces a transfer that its client has left. */
export class SdoServer {
  private address: ObjectAddress = NO_OBJECT;
  private segments?: SegmentReader | SegmentWriter;

  constructor(private readonly objects: SdoObjects) {}

  /** The response to a request, if it gets one. */
  answer(request: Uint8Array): Uint8Array | undefined {
    if (request.length !== 8) return undefined;
    try {
      return this.dispatch(request);
    } catch (error) {
      const abortCode = abortCodeOf(error);
      if (abortCode === undefined) reportListenerFault(error);
      this.segments = undefined;
      return addressed(ABORT_COMMAND, this.address, abortCode ?? ABORT.general);
    }
  }

  private dispatch(request: Uint8Array): Uint8Array | undefined {
    const command = request[0]! & COMMAND_MASK;
    if (command === REQUEST.uploadSegment) return this.uploadSegment(request);
    if (command === REQUEST.downloadSegment) return this.downloadSegment(request);
    this.address = addressIn(request);
    this.segments = undefined;
    if (command === REQUEST.upload) return this.upload();
    if (command === REQUEST.download) return this.download(request);
    if (command === ABORT_COMMAND) return undefined;
    throw sdoAbort(ABORT.unknownCommand);
  }

  private upload(): Uint8Array {
    const data = this.objects.read(this.address);
    if (!fitsExpedited(data)) this.segments = new SegmentWriter(data);
    return initiate(RESPONSE.upload, this.address, data);
  }

  private uploadSegment(request: Uint8Array): Uint8Array {
    const { segments } = this;
    if (!(segments instanceof SegmentWriter)) throw sdoAbort(ABORT.unknownCommand);
    if ((request[0]! & TOGGLE) !== segments.toggle) throw sdoAbort(ABORT.toggle);
    const response = segments.next();
    if (segments.finished) this.segments = undefined;
    return response;
  }

  private download(request: Uint8Array): Uint8Array {
    const length = this.objects.prepareWrite(this.address);
    if (request[0]! & EXPEDITED) this.objects.write(this.address, expeditedData(request, length));
    else this.segments = new SegmentReader(request);
    return addressed(RESPONSE.download, this.address);
  }

  private downloadSegment(request: Uint8Array): Uint8Array {
    if (!(this.segments instanceof SegmentReader)) throw sdoAbort(ABORT.unknownCommand);
    const data = this.segments.add(request);
    if (data) {
      this.segments = undefined;
      this.objects.write(this.address, data);
    }
    return commandOnly(RESPONSE.downloadSegment | (request[0]! & TOGGLE));
  }
}
