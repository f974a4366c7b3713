// Loads a module when it is first needed.

/** The result is kept, because `import()` is slow even for a module that has been loaded. */
export function lazy<Module>(load: () => Promise<Module>): () => Promise<Module> {
  let loading: Promise<Module> | undefined;
  return () => {
    loading ??= load();
    return loading;
  };
}
