/** The part of `Deno.jupyter` that we use. */
export interface NotebookKernel {
  broadcast(type: string, content: object): Promise<void>;
}

/** Deno's Jupyter kernel, if the program runs in it. */
export function notebookKernel(): NotebookKernel | undefined {
  try {
    return (globalThis as { Deno?: { jupyter?: NotebookKernel } }).Deno?.jupyter;
  } catch {
    // Outside the kernel, Deno throws as the property is read.
    return undefined;
  }
}
