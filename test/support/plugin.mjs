import { defineStep, registerHyperFunction } from "einpath";

registerHyperFunction("left-to-right", new URL("finders/left-to-right.mjs", import.meta.url));
defineStep("slice-label", new URL("steps/slice-label.mjs", import.meta.url), {}, { label: "a" });
