import postcss, {
  type Container,
  type CssSyntaxError,
  type Root,
} from "postcss";
import { MAX_DEPTH } from "./limits.ts";
import { mistake, placeOf } from "./mistake.ts";
import { BARE_URL, STRING } from "./syntax.ts";

/** Pasting from a web page, or joining files, leaves these between tokens. */
const ODD_SPACE = /[\xa0\u2000-\u200b\u202f\u3000\ufeff]/;
const TOKEN = new RegExp(
  String
    .raw`/\*[^]*?(?:\*/|$)|${STRING}|${BARE_URL}|\\.|(${ODD_SPACE.source})`,
  "gi",
);

/** Parses a file, less what is true only of the file and not of its rules. */
export function parse(text: string, file: string): Root {
  let root: Root;
  try {
    root = postcss.parse(plainSpaces(text), {
      from: file,
      map: { prev: false },
    });
  } catch (error) {
    const { line, column, reason, message } = error as CssSyntaxError;
    throw mistake({ file, line, column }, reason ?? message);
  }
  checkDepth(root, 0);
  root.walkAtRules(/^charset$/i, (rule) => void rule.remove());
  root.walkComments((comment) => {
    if (comment.text.startsWith("# sourceMappingURL=")) comment.remove();
  });
  // Another file's rules may follow a last statement.
  root.raws.semicolon = true;
  root.raws.after = "";
  return root;
}

/** Otherwise the space would become part of a name, which nothing matches. */
function plainSpaces(text: string): string {
  if (!ODD_SPACE.test(text)) return text;
  return text.replace(TOKEN, (token, space) => space ? " " : token);
}

function checkDepth(container: Container, depth: number): void {
  if (depth > MAX_DEPTH) {
    throw mistake(
      placeOf(container),
      `blocks nest more than ${MAX_DEPTH} deep. Flatten them`,
    );
  }
  for (const node of container.nodes ?? []) {
    if ("nodes" in node) checkDepth(node, depth + 1);
  }
}
