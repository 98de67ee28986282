import ts from 'typescript';

/** Each member of an exported options type that an editor shows TSDoc for, as `Type.member`. */
export function documentedOptions(entry: string): string[] {
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, strict: true });
  const checker = program.getTypeChecker();
  const file = program.getSourceFile(entry) as ts.SourceFile;
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(file) as ts.Symbol)
    .filter(({ name }) => name.endsWith('Options'))
    .flatMap((type) =>
      checker
        .getPropertiesOfType(checker.getDeclaredTypeOfSymbol(type))
        .filter((member) => member.getDocumentationComment(checker).length > 0)
        .map((member) => `${type.name}.${member.name}`),
    )
    .sort();
}
