// Each gives plain JavaScript for a file with JSX and decorators.
import babel from "npm:@babel/core@7.29.21";
import decorators from "npm:@babel/plugin-proposal-decorators@7.29.17";
import fields from "npm:@babel/plugin-transform-class-properties@7.29.17";
import jsx from "npm:@babel/plugin-transform-react-jsx@7.29.17";
import ts from "npm:typescript@5.9.3";

export function withBabel(source, version = "legacy") {
  return babel.transformSync(source, {
    configFile: false,
    plugins: [
      [decorators.default ?? decorators, { version }],
      ...version === "legacy" ? [fields.default ?? fields] : [],
      [jsx.default ?? jsx, { pragma: "element" }],
    ],
  }).code;
}

export function withTypeScript(source, options) {
  return ts.transpileModule(source, {
    fileName: "file.tsx",
    compilerOptions: {
      target: "es2022",
      module: "esnext",
      jsx: "react",
      jsxFactory: "element",
      ...options,
    },
  }).outputText;
}

/** What TypeScript objects to in the files at `paths`. */
export function typeErrors(paths, options) {
  const converted = ts.convertCompilerOptionsFromJson({
    strict: true,
    noEmit: true,
    target: "es2022",
    lib: ["es2022", "dom"],
    module: "preserve",
    jsx: "react",
    types: [],
    allowImportingTsExtensions: true,
    skipDefaultLibCheck: true,
    ...options,
  }, ".");
  return ts.getPreEmitDiagnostics(ts.createProgram(paths, converted.options))
    .map((it) =>
      `${it.file?.fileName}: ${
        ts.flattenDiagnosticMessageText(it.messageText, "\n")
      }`
    );
}
