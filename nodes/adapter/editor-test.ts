/** The adapter dialog's "Test connection". */
import { request } from "../editor/request";
import { TEST_ROUTE, type TestResult } from "./routes";

type Outcome = "found" | "silent" | "failed";

/** `settings` gives what the dialog holds at the moment. A result goes when they change. */
export function connectionTest(settings: () => object): void {
  const [button, box] = [$("#canlin-adapter-test"), $("#canlin-adapter-result")];
  const icon = button.find("i");
  let tested: string | undefined;
  const isCurrent = (): boolean => tested === JSON.stringify(settings());

  const show = (outcome: Outcome, summary: string, lines: readonly string[] = []): void => {
    // The dialog may have been closed, and another one opened.
    if (!box[0]!.isConnected || !isCurrent()) return;
    box.attr("data-outcome", outcome).append($("<div>").text(summary));
    box.append(lines.map((line) => $('<div class="canlin-result-line">').text(line))).show();
  };
  const setBusy = (busy: boolean): void => {
    button.prop("disabled", busy).toggleClass("disabled", busy);
    icon.toggleClass("fa-spinner fa-spin", busy).toggleClass("fa-exchange", !busy);
  };

  button.on("click", () => {
    tested = JSON.stringify(settings());
    box.empty().hide();
    setBusy(true);
    void request<TestResult>(TEST_ROUTE, settings())
      .then(
        (result) => show(result.identity ? "found" : "silent", result.summary, [...details(result), ...result.notes]),
        (error: Error) => show("failed", error.message),
      )
      .finally(() => setBusy(false));
  });
  button.closest(".canlin-form").on("change input", () => void (isCurrent() || box.empty().hide()));
}

/** "serial number: A123" */
function details({ identity }: TestResult): string[] {
  const words = (name: string): string => name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  const known = Object.entries(identity ?? {}).filter(([name]) => name !== "model");
  return known.length > 0 ? [known.map(([name, value]) => `${words(name)}: ${value}`).join(", ")] : [];
}
