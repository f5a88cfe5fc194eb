// Checks manifests against the Kubernetes schemas: node kubernetes.js FILE.yaml...
// The schemas let unknown keys pass, so each object is also compiled against its TypeScript type.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { parseAllDocuments } from "yaml";

const modulePath = ({ apiVersion, kind }) => `kubernetes-models/${apiVersion}/${kind}`;

function readObjects(file) {
  return parseAllDocuments(readFileSync(file, "utf8")).map((document) => {
    if (document.errors.length) {
      throw new Error(`${file}: ${document.errors[0].message}`);
    }
    return document.toJS();
  });
}

async function schemaProblems(object) {
  const models = await import(modulePath(object));
  try {
    new models[object.kind](object).validate();
    return [];
  } catch (error) {
    return [`${object.kind} ${object.metadata?.name}: ${error.message}`];
  }
}

function typeProblems(objects) {
  const declare = (object, i) =>
    `export const object${i}: import("${modulePath(object)}").I${object.kind} = ${JSON.stringify(object)};`;
  // Inside node_modules, where the imports resolve and Git does not look.
  const folder = mkdtempSync(
    fileURLToPath(new URL("../node_modules/.manifests-", import.meta.url)),
  );
  const source = `${folder}/manifests.ts`;
  writeFileSync(source, objects.map(declare).join("\n"));
  const program = ts.createProgram([source], {
    strict: true,
    skipLibCheck: true,
    types: [],
    module: ts.ModuleKind.ESNext,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
  });
  const diagnostics = program.getSemanticDiagnostics(program.getSourceFile(source));
  rmSync(folder, { recursive: true });
  return diagnostics.map(({ file, start, messageText }) => {
    const { kind, metadata } = objects[file.getLineAndCharacterOfPosition(start).line];
    return `${kind} ${metadata?.name}: ${ts.flattenDiagnosticMessageText(messageText, " ")}`;
  });
}

const objects = process.argv.slice(2).flatMap(readObjects);
const problems = [
  ...(await Promise.all(objects.map(schemaProblems))).flat(),
  ...typeProblems(objects),
];
problems.forEach((problem) => console.error(problem));
console.log(`${objects.length} Kubernetes objects, ${problems.length} problems`);
process.exitCode = problems.length || !objects.length ? 1 : 0;
