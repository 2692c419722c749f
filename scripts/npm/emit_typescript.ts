// Writes the declarations of esm/ and script/, and, where JSR cannot be reached,
// the JavaScript that dnt would.
import { createHash, randomUUID } from "node:crypto";
import { existsSync, readFileSync, renameSync } from "node:fs";
import { join, relative } from "node:path";
import ts from "npm:typescript@5.9.3";
import { SOURCES } from "./description.ts";
import { CACHE, write } from "./files.ts";
import { builtPath } from "./sources.ts";

const FORMATS = { esm: ts.ModuleKind.ESNext, script: ts.ModuleKind.CommonJS };

const OPTIONS: ts.CompilerOptions = {
  target: ts.ScriptTarget.ES2022,
  esModuleInterop: true,
};

/** What stands for each property of `import.meta` in CommonJS. */
const IMPORT_META: Record<string, string> = {
  url: 'require("node:url").pathToFileURL(__filename).href',
  main: "(require.main === module)",
};

function replaceImportMeta(context: ts.TransformationContext) {
  const visit = (node: ts.Node): ts.Node => {
    if (
      !ts.isMetaProperty(
        (node as ts.PropertyAccessExpression).expression ?? node,
      )
    ) {
      return ts.visitEachChild(node, visit, context);
    }
    const code = node.getText();
    if (!code.startsWith("import.meta")) return node;
    const replacement = IMPORT_META[code.slice("import.meta.".length)];
    if (replacement) return ts.factory.createIdentifier(replacement);
    throw new Error(
      `Cannot build ${node.getSourceFile().fileName} as CommonJS: it uses ${code}`,
    );
  };
  return (file: ts.SourceFile) => visit(file) as ts.SourceFile;
}

/** A change to this file makes everything that it has cached out of date. */
const SELF = readFileSync(new URL(import.meta.url));

function transpile(path: string, text: string, module: ts.ModuleKind): string {
  const hash = createHash("sha256").update(SELF).update(`${module} ${text}`);
  const cached = join(CACHE, "transpiled", hash.digest("hex"));
  if (existsSync(cached)) return readFileSync(cached, "utf8");
  const { outputText } = ts.transpileModule(text, {
    fileName: builtPath(path, ".ts"),
    compilerOptions: { ...OPTIONS, module },
    transformers: {
      before: module === FORMATS.script ? [replaceImportMeta] : [],
    },
  });
  const draft = `${cached}.${randomUUID()}`;
  write(draft, outputText);
  renameSync(draft, cached);
  return outputText;
}

/** Writes the JavaScript, file by file: no type error can stop it. */
export function emitJavaScript(folder: string): void {
  for (const [format, module] of Object.entries(FORMATS)) {
    for (const [path, text] of SOURCES.modules) {
      const code = transpile(path, text, module);
      write(join(folder, format, builtPath(path)), code);
    }
  }
}

/** "Could not find a declaration file": Deno accepts such a package too. */
const UNTYPED_PACKAGE = 7016;

/**
 * Writes the declarations, and gives the type errors. The standard library is
 * Node 20's, so they include what only Deno or a newer Node has. The types of
 * the dependencies must be installed above `folder`.
 */
export function emitDeclarations(folder: string): string {
  const sources = join(folder, "src");
  const roots = [...SOURCES.modules].map(([path, text]) => {
    const root = join(sources, builtPath(path, ".ts"));
    write(root, text);
    return root;
  });
  const program = ts.createProgram(roots, {
    ...OPTIONS,
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    lib: [
      "lib.es2023.d.ts",
      "lib.es2024.string.d.ts",
      "lib.esnext.disposable.d.ts",
    ],
    types: ["node"],
    typeRoots: [join(folder, "../node_modules/@types")],
    strict: true,
    skipLibCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
  });
  const errors = ts.getPreEmitDiagnostics(program)
    .filter(({ code }) => code !== UNTYPED_PACKAGE);
  program.emit(undefined, (path, text) => {
    for (const format of Object.keys(FORMATS)) {
      write(join(folder, format, relative(sources, path)), text);
    }
  });
  return ts.formatDiagnostics(errors, {
    getCurrentDirectory: () => sources,
    getCanonicalFileName: (name) => name,
    getNewLine: () => "\n",
  });
}
