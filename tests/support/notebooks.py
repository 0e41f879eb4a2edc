"""Running notebooks in a real Jupyter kernel, which listens on loopback."""

import nbclient
import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, sources)))


def executed(notebook, folder):
    """`notebook` with its outputs, after a run in `folder` by this Python."""
    # Without folders to search, the only kernel is the one of this interpreter.
    specs = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs, ip="127.0.0.1")
    client = nbclient.NotebookClient(notebook, manager, startup_timeout=200)
    return client.execute(cwd=str(folder), cleanup_kc=True)
