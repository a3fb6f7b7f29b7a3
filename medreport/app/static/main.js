import { start } from "./design.js";
import { controlNames } from "./form.js";
import "./answer.js";
import "./documents.js";
import "./tools.js";
import "./pilot.js";
import { openLink } from "./files.js";

start(controlNames);
openLink();
