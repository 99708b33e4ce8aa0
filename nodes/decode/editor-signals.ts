/** The picker that ticks frames and signals into the list of names. */
import { type FrameChoice, type SignalChoice, frameChoice, signalChoices } from "../database/editor-choices";
import type { Outline } from "../database/outline";
import { valueOf } from "../editor/form";
import { Picker } from "../editor/picker";
import { isVariable } from "../editor/validate";
import { readNames } from "./settings";

export type NameChoice = FrameChoice | SignalChoice;

function fullName({ frame, name }: NameChoice): string {
  return `${frame.name}.${name}`;
}

function shortestName(choice: NameChoice): string {
  return "ambiguous" in choice && choice.ambiguous ? fullName(choice) : choice.name;
}

/** Each of these names in the list chooses it. */
function namesFor(choice: NameChoice): string[] {
  return "ambiguous" in choice ? [choice.name, choice.frame.name, fullName(choice)] : [choice.name];
}

/** A name that stands for more than `choice` gives way to the other signals that it stands for. */
function without(names: readonly string[], choice: NameChoice, all: readonly NameChoice[]): string[] {
  return names.flatMap((name) => {
    if (!namesFor(choice).includes(name)) return [name];
    if (!("ambiguous" in choice)) return [];
    const others = all.filter((other) => other !== choice && "ambiguous" in other && namesFor(other).includes(name));
    return others.map(shortestName);
  });
}

/** A frame takes the place of its single signals. */
function including(names: readonly string[], choice: NameChoice, all: readonly NameChoice[]): string[] {
  const members = "ambiguous" in choice ? [] : all.filter(({ frame }) => frame === choice.frame);
  const covered = new Set(members.flatMap((member) => [shortestName(member), fullName(member)]));
  return [...names.filter((name) => !covered.has(name)), shortestName(choice)];
}

export function signalsPicker(button: JQuery, input: JQuery, outline: () => Promise<Outline>): Picker<NameChoice> {
  let all: NameChoice[] = [];
  let names = new Set<string>();
  const readInput = (): void => {
    names = new Set(isVariable(valueOf(input)) ? [] : readNames(valueOf(input)));
  };
  const isChosen = (choice: NameChoice): boolean => namesFor(choice).some((name) => names.has(name));
  const picker = new Picker<NameChoice>(button, {
    noun: "frames and signals",
    several: true,
    async load() {
      const database = await outline();
      const signalsOf = signalChoices(database);
      readInput();
      return (all = database.frames.flatMap((frame) => [frameChoice(frame), ...signalsOf(frame)]));
    },
    isChosen,
    pick(choice) {
      const next = (isChosen(choice) ? without : including)([...names], choice, all);
      input.val([...new Set(next)].join(", ")).trigger("change");
    },
  });
  input.on("input change", () => (readInput(), picker.draw()));
  return picker;
}
