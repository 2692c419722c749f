export { snapshot } from "../../conn/snapshot.ts";
